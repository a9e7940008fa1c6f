# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 47
class: nonlinear
F: "x1^2 + y1^2"
G: ["-x1 - 1", "x1 - 1"]
f: "-y1"
g: ["2*x1 + y1 - 2", "-y1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: 0.8, f: -0.4, status: optimal}
