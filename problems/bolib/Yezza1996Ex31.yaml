# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 121
class: nonlinear
F: "2*x1 - y1*(4*x1 - 3) + 1"
G: ["-x1", "x1 - 1"]
f: "-2*x1 + y1*(4*x1 - 1) - 2"
g: ["-y1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 1.5, f: -2.5, status: optimal}
