# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 63
class: nonlinear
F: "y1^2 + (x1 - 1/4)^2"
G: ["-x1 - 1", "x1 - 1"]
f: "-x1*y1 + y1^3/3"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0.25, f: -0.0833333333333333, status: optimal}
