# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 82
class: nonlinear
F: "-7*x1 + 4*x2 + y1^2 - y1*y3 - 4*y2 + y3^2"
G: ["-x1", "-x2", "x1 + x2 - 1"]
f: "y1^2 + y1*y2 - y1*(3*x1 - 1) + y2^2/2 + y2*(x2 + 1) + y3^2/2"
g: ["x1 - 2*x2 + 2*y1 + y2 - y3 + 2", "-y1", "-y2", "-y3"]
x0: [0, 1]
y0: [1, 1, 1]
published: {F: 0.6426, f: 1.6708, status: best-known}
