# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 30
class: nonlinear
F: "y1^2 + y2^2 + (x1 - 3/2)^2 + (x2 - 3/2)^2 - 9/2"
G: []
f: "(x1 - y1)^2 + (x2 - y2)^2"
g: ["1/2 - y1", "1/2 - y2", "y1 - 3/2", "y2 - 3/2"]
x0: [0, 0]
y0: [1, 1]
published: {F: -2.1962, f: 0, status: optimal}
