# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 65
class: nonlinear
F: "2*x1 + y1"
G: ["-x1 - 1", "x1 - 1"]
f: "-x1*y1^2/2 - y1^4/4"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -2, f: 0, status: optimal}
