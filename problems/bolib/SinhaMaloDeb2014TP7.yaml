# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 112
class: nonlinear
F: "-(x1 + y1)*(x2 + y2)/(x1*y1 + x2*y2 + 1)"
G: ["-x1", "-x2", "x1 - x2", "x1^2 + x2^2 - 100"]
f: "(x1 + y1)*(x2 + y2)/(x1*y1 + x2*y2 + 1)"
g: ["-y1", "-y2", "-x1 + y1", "-x2 + y2"]
x0: [1, 1]
y0: [0, 1]
published: {F: -1.961, f: 1.961, status: best-known}
