# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 22
class: nonlinear
F: "-y2"
G: ["-x1", "-x2", "y1*y2", "-y1*y2"]
f: "y1^2 + (y2 + 1)^2"
g: ["(x1 - y1)^2 + (x1 - y2 + 1)^2 - 1", "(x2 + y1)^2 + (x2 - y2 + 1)^2 - 1"]
x0: [1, 1]
y0: [1, 1]
published: {F: -1, f: 4, status: optimal}
