# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 21
class: nonlinear
F: "y1^2 + (x1 - 1)^2"
G: []
f: "x1^2*y1"
g: ["y1^2"]
x0: [1]
y0: [1]
published: {F: 0, f: 0, status: optimal}
