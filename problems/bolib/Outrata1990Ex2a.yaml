# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 94
class: nonlinear
F: "(y1 - 3)^2/2 + (y2 - 4)^2/2"
G: ["-x1"]
f: "-x1*y2 + y1^2/2 - y1*(1.333*x1 + 3) + y2^2/2"
g: ["-0.333*y1 + y2 - 2", "y1 - 0.333*y2 - 2", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: 0.5, f: -14.53, status: best-known}
