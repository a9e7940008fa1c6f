# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 56
class: nonlinear
F: "(x1 - 2)^2 + (y1 - 1)^2"
G: []
f: "-x1*exp(-(y1 + 1)^2) - exp(-(y1 - 1)^2)"
g: ["y1 - 2", "-y1 - 2"]
x0: [1]
y0: [1]
published: {F: 1.002, f: -1.02, status: optimal}
