# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 45
class: nonlinear
F: "x1^2 + y1^2"
G: []
f: "(x1 + y1 - 1)^2"
g: []
x0: [1]
y0: [1]
published: {F: 0.5, f: 0, status: optimal}
