# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 157
class: linear
F: "-x1 - 2*y1"
G: ["-2*x1 + 3*y1 - 12", "x1 + y1 - 14"]
f: "-y1"
g: ["-3*x1 + y1 + 3", "3*x1 + y1 - 30"]
x0: [1]
y0: [1]
published: {F: -20, f: -6, status: optimal}
