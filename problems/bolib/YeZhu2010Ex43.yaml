# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 120
class: nonlinear
F: "(x1 - 1/2)^2 + (y1 - 2)^2"
G: ["-x1", "x1 - 4"]
f: "y1^3 - 3*y1"
g: ["x1 - y1 - 3"]
x0: [-1]
y0: [-1]
published: {F: 1.25, f: -2, status: optimal}
