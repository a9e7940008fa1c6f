# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 44
class: nonlinear
F: "x1^2 + y1^2"
G: ["1 - x1"]
f: "y1"
g: ["-x1 - y1 + 1"]
x0: [1]
y0: [1]
published: {F: 1, f: 0, status: optimal}
