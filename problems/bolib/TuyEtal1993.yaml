# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 158
class: linear
F: "-2*x1 + x2 + y1/2"
G: ["x1 + x2 - 2", "-x1", "-x2"]
f: "-4*y1 + y2"
g: ["-2*x1 + y1 - y2 + 5/2", "x1 - 3*x2 + y2 - 2", "-y1", "-y2"]
x0: [0, 0]
y0: [0, 0]
published: {F: -3.25, f: -6, status: optimal}
