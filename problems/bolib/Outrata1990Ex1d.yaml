# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 92
class: nonlinear
F: "x1^2/10 + x2^2/10 + (y1 - 3)^2/2 + (y2 - 4)^2/2 - 25/2"
G: []
f: "-x1*y1 - x2*y2 + y1*(y1 + 3*y2)/2 + y2*(3*y1 + 10*y2)/2"
g: ["-0.333*y1 + y2 - 2", "y1 - 0.333*y2 - 2", "-y1", "-y2"]
x0: [6, -3]
y0: [3, 3]
published: {F: -3.6, f: -2, status: best-known}
