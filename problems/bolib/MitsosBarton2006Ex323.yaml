# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 72
class: nonlinear
F: "x1^2"
G: ["-x1 - 1", "x1 - 1", "-9*x1^2 + x1 - y1 + 1"]
f: "y1"
g: ["-y1 - 1", "y1 - 1", "y1^2*(x1 - 1/2)"]
x0: [0]
y0: [1]
published: {F: 0.176, f: -1, status: optimal}
