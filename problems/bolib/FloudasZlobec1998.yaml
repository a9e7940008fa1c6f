# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 32
class: nonlinear
F: "x1^3*y1 + y2"
G: ["-x1", "x1 - 1"]
f: "-y2"
g: ["-y1 - 1", "-y2", "y1 - 1", "y2 - 100", "x1*y1 - 10", "x1*y2 + y1^2 - 1"]
x0: [1]
y0: [1, 1]
published: {F: 1, f: -1, status: optimal}
