# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 144
class: linear
F: "-3*x1/2 - 6*y1 - y2"
G: ["-x1", "x1 - 1"]
f: "-y1 - 5*y2"
g: ["x1 + 3*y1 + y2 - 5", "2*x1 + y1 + 3*y2 - 5", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: -2.5, f: -5, status: optimal}
