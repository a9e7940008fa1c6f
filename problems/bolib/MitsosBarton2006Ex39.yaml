# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 58
class: nonlinear
F: "x1"
G: ["-x1 + y1", "-x1 - 10", "x1 - 10"]
f: "y1^3"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -1, f: -1, status: optimal}
