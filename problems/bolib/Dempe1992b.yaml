# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 20
class: nonlinear
F: "(x1 - 7/2)^2 + (y1 + 4)^2"
G: []
f: "(y1 - 3)^2"
g: ["-x1 + y1^2"]
x0: [-1]
y0: [-1]
published: {F: 31.25, f: 4, status: optimal}
