# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 48
class: nonlinear
F: "x1*y1 - x1/2 + 1/2"
G: ["-x1", "x1 - 1"]
f: "y1*(x1 - 1)"
g: ["-y1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0, f: 0, status: optimal}
