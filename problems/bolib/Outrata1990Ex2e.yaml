# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 98
class: nonlinear
F: "(y1 - 3)^2/2 + (y2 - 4)^2/2"
G: ["-x1"]
f: "-x1*y2 + y1^2*(x1 + 1)/2 - y1*(1.333*x1 + 3) + y2^2/2"
g: ["-x1 + y1*(x1/10 - 0.333) + y2", "y1 - y2*(x1/10 + 0.333) - 2", "-y1", "-y2"]
x0: [0]
y0: [0, 0]
published: {F: 0.9, f: -14.94, status: best-known}
