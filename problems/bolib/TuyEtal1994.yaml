# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 159
class: linear
F: "3*x1 + 2*x2 + y1 + y2"
G: ["x1 + x2 + y1 + y2 - 4", "-x1", "-x2"]
f: "4*y1 + y2"
g: ["-3*x1 - 5*x2 - 6*y1 - 2*y2 + 15", "-y1", "-y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: 6, f: 0, status: optimal}
