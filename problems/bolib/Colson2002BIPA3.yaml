# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 16
class: nonlinear
F: "(x1 - 5)^4 + (2*y1 + 1)^4"
G: ["x1 + y1 - 4", "-x1"]
f: "x1^2 + 2*x1*y1 + 2*x1 + y1^2 + 6*y1 + exp(-x1 + y1)"
g: ["-x1 + y1 - 2", "-y1"]
x0: [4]
y0: [0]
published: {F: 2, f: 24.02, status: best-known}
