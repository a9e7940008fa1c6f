# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 19
class: nonlinear
F: "y2"
G: ["x1^2 + (x2 + 1)^2 - 1"]
f: "y2^2/2 + (y1 - 1)^2/2"
g: ["x1*y2 + x2 + y1", "y1"]
x0: [1, 1]
y0: [1, 1]
