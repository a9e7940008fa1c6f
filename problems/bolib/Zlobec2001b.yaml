# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 124
class: nonlinear
F: "x1 + y1"
G: ["-x1", "x1 - 1"]
f: "-y1"
g: ["-y1", "y1 - 1", "-x1*y1", "x1*y1"]
x0: [1]
y0: [1]
