# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 27
class: nonlinear
F: "-3*y1 - 3*y2 + (x1 - 1/2)^2 + (x2 - 1/2)^2"
G: []
f: "x1*y1 + x2*y2"
g: ["y1 + y2 - 2", "-y1 + y2", "-y1", "-y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: -5.5, f: 0, status: optimal}
