# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 60
class: nonlinear
F: "y1"
G: ["-x1 - 1", "x1 - 1"]
f: "x1*(16*y1^4 + 2*y1^3 - 8*y1^2 - 3*y1/2 + 1/2)"
g: ["-y1 - 4/5", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -0.8, f: 0, status: optimal}
