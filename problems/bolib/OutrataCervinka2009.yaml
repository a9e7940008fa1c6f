# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 102
class: nonlinear
F: "-2*x1 - x2/2 - y2"
G: ["x1"]
f: "x1*y1 + x2*y2 + y1^2/2 + y1 + y2^2/2 - y2"
g: ["y2", "-y1 + y2", "y1 + y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: 0, f: 0, status: optimal}
