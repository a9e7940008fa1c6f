# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 107
class: nonlinear
F: "-20*y1 + 20*y2 + (x1 - 30)^2 + (x2 - 20)^2"
G: ["-x1 - 2*x2 + 30", "x1 + x2 - 25", "x2 - 15"]
f: "(x1 - y1)^2 + (x2 - y2)^2"
g: ["y1 - 10", "y2 - 10", "-y1", "-y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: 225, f: 100, status: optimal}
