# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 106
class: nonlinear
F: "x1^2 + (y1 - 10)^2"
G: ["x1 - 15", "-x1 + y1", "-x1"]
f: "(x1 + 2*y1 - 30)^2"
g: ["x1 + y1 - 20", "y1 - 20", "-y1"]
x0: [1]
y0: [1]
published: {F: 100, f: 0, status: optimal}
