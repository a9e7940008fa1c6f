# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 122
class: nonlinear
F: "(y1 - 2)^2/2 + (-x1 + y1 + 2)^2/2"
G: []
f: "x1 + y1^2/2 - y1"
g: ["-y1", "-x1 + y1"]
x0: [-1]
y0: [-1]
published: {F: 0.5, f: 2.5, status: optimal}
