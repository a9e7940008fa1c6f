# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 24
class: nonlinear
F: "x1 + y1^2 + y2^2"
G: ["-x1 - 1", "x1 - 1", "-x2 - 1", "x2 + 1"]
f: "x1*y1 + x2*y2"
g: ["-2*y1 + y2", "y1 - 2", "y2 - 2", "-y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: 5, f: -2, status: optimal}
