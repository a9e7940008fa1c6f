# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 88
class: nonlinear
F: "x2^3*y2 - y1^3*(-x1^2 + 3*x1*x2) - y1^2*y2"
G: ["x1 - 1", "x2 - 1", "-x1 - 1", "-x2 - 1", "y1*(x1^2 - 1) - y2"]
f: "-y1^2*(-x1^2 + x2) + y1*y2^2 - y2^3"
g: ["y1^2 + y2^2 - 1"]
x0: [1, -1]
y0: [-1, 1]
published: {F: -1.022, f: -1.084, status: best-known}
