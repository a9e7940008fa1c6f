# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 2
class: nonlinear
F: "y1^2 + y2^2 + (x1 - 1)^2 + (x2 - 1)^2"
G: ["-x1", "-x2", "x1 - 2", "-y1", "-y2"]
f: "-2*x1*y1 - 2*x2*y2 + y1^2 + y2^2"
g: ["(y1 - 1)^2 - 1/4", "(y2 - 1)^2 - 1/4"]
x0: [0, 0]
y0: [0, 0]
published: {F: 1, f: -0.5, status: optimal}
