# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 28
class: nonlinear
F: "x3^2 - 3*y1 - 3*y2 - 6*y3 + (x1 - 1/2)^2 + (x2 - 1/2)^2"
G: []
f: "x1*y1 + x2*y2 + x3*y3"
g: ["y1 + y2 + y3 - 2", "-y1 + y2", "-y1", "-y2", "-y3"]
x0: [1, 1, 1]
y0: [1, 1, 1]
published: {F: -12, f: 0, status: optimal}
