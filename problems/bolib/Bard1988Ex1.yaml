# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 4
class: nonlinear
F: "(x1 - 5)^2 + (2*y1 + 1)^2"
G: ["-x1"]
f: "-3*x1*y1/2 + (y1 - 1)^2"
g: ["-3*x1 + y1 + 3", "x1 - y1/2 - 4", "x1 + y1 - 7", "-y1"]
x0: [4]
y0: [0]
published: {F: 17, f: 1, status: optimal}
