# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 41
class: nonlinear
F: "x1 - y1"
G: ["-x1 - 1", "x1 - 1"]
f: "-x1*y1^3 + x1*y1^2/2"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -1, f: 0, status: optimal}
