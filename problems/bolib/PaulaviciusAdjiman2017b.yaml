# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 104
class: nonlinear
F: "x1 + y1"
G: ["-x1 - 1", "x1 - 1", "-y1 - 1", "y1 - 1"]
f: "-x1^3*y1 + x1*y1^2/2"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -2, f: -1.5, status: optimal}
