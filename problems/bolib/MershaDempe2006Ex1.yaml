# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 156
class: linear
F: "x1 - 8*y1"
G: ["-x1"]
f: "y1"
g: ["5*x1 - 2*y1 - 33", "-x1 - 2*y1 + 9", "-7*x1 + 3*y1 - 5", "x1 + y1 - 15", "-y1"]
x0: [1]
y0: [1]
