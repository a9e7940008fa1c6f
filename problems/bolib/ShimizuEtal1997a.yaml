# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 108
class: nonlinear
F: "(x1 - 5)^2 + (2*y1 + 1)^2"
G: []
f: "-3*x1*y1/2 + (y1 - 1)^2"
g: ["-3*x1 + y1 + 3", "x1 - y1/2 - 4", "x1 + y1 - 7"]
x0: [1]
y0: [1]
