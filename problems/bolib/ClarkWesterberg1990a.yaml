# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 13
class: nonlinear
F: "(x1 - 3)^2 + (y1 - 2)^2"
G: ["x1 - 8", "-x1"]
f: "(y1 - 5)^2"
g: ["-2*x1 + y1 - 1", "x1 - 2*y1 + 2", "x1 + 2*y1 - 14"]
x0: [1]
y0: [1]
published: {F: 5, f: 4, status: optimal}
