# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 151
class: linear
F: "-2*x1 + 4*x2 + 3*y1"
G: ["x1 - x2 + 1", "-x1", "-x2"]
f: "-y1"
g: ["x1 + x2 + y1 - 4", "2*x1 + 2*x2 + y1 - 6", "-y1"]
x0: [0, 1]
y0: [0]
published: {F: 6, f: 0, status: optimal}
