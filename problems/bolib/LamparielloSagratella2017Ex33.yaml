# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 46
class: nonlinear
F: "x1^2 + (y1 + y2)^2"
G: ["1/2 - x1"]
f: "y1"
g: ["-x1 - y1 - y2 + 1", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: 0.5, f: 0, status: optimal}
