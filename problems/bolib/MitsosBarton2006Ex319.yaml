# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 68
class: nonlinear
F: "y1*(x1 + y1/2 - 1)"
G: ["-x1 - 1", "x1 - 1"]
f: "-y1^2*(x1 - y1^2/2)"
g: ["-y1 - 1", "y1 - 1"]
x0: [-1]
y0: [1]
published: {F: -0.258, f: -0.0178, status: optimal}
