# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 81
class: nonlinear
F: "x1^2 - 4*x1 + y1^2 + y2^2"
G: ["-x1", "x1 - 2"]
f: "y1^2 + y1*y2 - y1*(3*x1 - 1) + y2^2/2 + y2*(x1 + 1)"
g: ["-2*x1 + 2*y1 + y2 - 1", "-y1", "-y2"]
x0: [2]
y0: [0, 0]
published: {F: -2.0769, f: -0.5868, status: best-known}
