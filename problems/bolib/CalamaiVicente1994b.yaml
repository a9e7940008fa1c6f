# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 10
class: nonlinear
F: "y1^2/2 + y2^2/2 + (x1 - 1)^2/2 + (x2 - 1)^2/2 + (x3 - 1)^2/2 + (x4 - 1)^2/2"
G: []
f: "-x1*y1 - x2*y2 + y1^2/2 + y2^2/2"
g: ["x1 - y1 - 1", "x2 - y2 - 1", "x1 + y1 - 3/2", "x2 + y2 - 3", "-x1 - y1 + 1", "-x2 - y2 + 1"]
x0: [1, 1, 1, 1]
y0: [1, 1]
published: {F: 0.3125, f: -0.4063, status: optimal}
