# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 123
class: nonlinear
F: "-y1/x1"
G: []
f: "-y1 - y2"
g: ["x1*y2 + y1 - 1", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: -1, f: -1, status: optimal}
