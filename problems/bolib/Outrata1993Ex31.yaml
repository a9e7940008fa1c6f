# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 99
class: nonlinear
F: "(y1 - 3)^2/2 + (y2 - 4)^2/2"
G: ["-x1"]
f: "-x1*y2 + y1^2*(x1/10 + 1/2) - y1*(1.333*x1 + 3) + y2^2*(x1/20 + 1/2)"
g: ["x1/10 + y1*(x1/10 - 0.333) + y2 - 2", "x1/10 + y1 - y2*(x1/10 + 0.333) - 2", "-y1", "-y2"]
x0: [0]
y0: [0, 0]
published: {F: 1.56, f: -11.68, status: best-known}
