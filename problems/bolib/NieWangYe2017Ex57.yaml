# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 86
class: nonlinear
F: "x1^2*y1/2 + x2*y2^2 - y3*(x1 + x2^2)"
G: ["x1 - 1", "x2 - 1", "-x1 - 1", "-x2 - 1", "x1^2 - x1 - x2 + y1^2 + y2^2"]
f: "x2*(y1*y2*y3 + y2^2 - y3^3)"
g: ["-x1 + y1^2 + y2^2 + y3^2", "2*y2*y3 - 1"]
x0: [1, 1]
y0: [1, 1, 1]
published: {F: -2, f: -1, status: best-known}
