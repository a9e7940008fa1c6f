# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 43
class: nonlinear
F: "x1"
G: ["-x1 - 1", "x1 - 1"]
f: "(x1 - y1)^2 + (y2 + 1)^2"
g: ["y1^3 - y2", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: -1, f: 1, status: optimal}
