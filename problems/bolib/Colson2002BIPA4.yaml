# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 17
class: nonlinear
F: "x1^2 + (y1 - 10)^2"
G: ["x1 + 2*y1 - 6", "-x1"]
f: "x1^3 - x1^2 + x1 + 2*y1^3 - 2*y1"
g: ["-x1 + 2*y1 - 3", "-y1"]
x0: [1.5]
y0: [2.25]
published: {F: 88.79, f: -0.77, status: best-known}
