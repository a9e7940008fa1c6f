# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 9
class: nonlinear
F: "y1^2/2 + (x1 - 1)^2/2"
G: []
f: "-x1*y1 + y1/2"
g: ["x1 - y1 - 1", "-x1 - y1 + 1", "x1 + y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0, f: 0, status: optimal}
