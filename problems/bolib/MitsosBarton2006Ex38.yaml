# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 57
class: nonlinear
F: "y1^2"
G: ["-x1 - 1", "x1 - 1", "-y1 - 1/10", "y1 - 1/10"]
f: "x1*y1 + y1*exp(x1)"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0, f: 0, status: optimal}
