# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 119
class: nonlinear
F: "y1^2 + (x1 - 1)^2"
G: ["-x1 - 3", "x1 - 2"]
f: "y1^3 - 3*y1"
g: ["x1 - y1"]
x0: [-1]
y0: [-1]
published: {F: 1, f: -2, status: optimal}
