# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 87
class: nonlinear
F: "(x1 + x2 + x3 + x4)*(y1 + y2 + y3 + y4)"
G: ["x1^2 + x2^2 + x3^2 + x4^2 - 1", "-x4 + y3^2", "-x1 + y2*y4"]
f: "x1*y1 + x2*y2 - y3*y4 + y3/10 + y4/2"
g: ["-x1^2 - x2 - x3^2 - x4 + y1^2 + 2*y2^2 + 3*y3^2 + 4*y4^2", "-y1*y4 + y2*y3"]
x0: [0.5442, 0.4682, 0.4904, 0.4942]
y0: [-0.7792, -0.5034, -0.2871, -0.1855]
published: {F: -3.488, f: -0.862, status: best-known}
