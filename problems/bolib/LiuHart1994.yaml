# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 155
class: linear
F: "-x1 - 3*y1"
G: ["-x1"]
f: "y1"
g: ["-x1 + y1 - 3", "x1 + 2*y1 - 12", "4*x1 - y1 - 12", "-y1"]
x0: [1]
y0: [1]
published: {F: -16, f: 4, status: optimal}
