# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 64
class: nonlinear
F: "x1 + y1"
G: ["-x1 - 1", "x1 - 1"]
f: "x1*y1^2/2 - y1^3/3"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0, f: -0.83, status: optimal}
