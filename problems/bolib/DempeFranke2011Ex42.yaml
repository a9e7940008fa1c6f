# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 25
class: nonlinear
F: "x1 + y2^2 + (y1 - 1)^2"
G: ["-x1 - 1", "x1 - 1", "-x2 - 1", "x2 + 1"]
f: "x1*y1 + x2*y2"
g: ["-y1 + y2 - 1", "y1 + y2 - 7/2", "y2 - 2"]
x0: [1, 1]
y0: [1, 1]
published: {F: 2.13, f: -3.5, status: optimal}
