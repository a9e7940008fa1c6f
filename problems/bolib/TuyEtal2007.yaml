# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 116
class: nonlinear
F: "x1^2 + y1^2"
G: ["-x1", "-y1"]
f: "-y1"
g: ["3*x1 + y1 - 15", "x1 + y1 - 7", "x1 + 3*y1 - 15"]
x0: [5]
y0: [0]
published: {F: 22.5, f: -1.5, status: optimal}
