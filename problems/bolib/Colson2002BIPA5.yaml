# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 18
class: nonlinear
F: "(x1 - y2)^4 + (y1 - 1)^2 + (y1 - y2)^2"
G: ["-x1"]
f: "2*x1 + y1^2 + 4*y1 + 2*y2^2 - 6*y2 + exp(y1)"
g: ["6*x1 + y1^2 + exp(y2) - 15", "5*x1 + y1^4 - y2 - 25", "y1 - 4", "y2 - 2", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: 2.75, f: 0.57, status: best-known}
