# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 140
class: linear
F: "x1 + y1"
G: ["-x1"]
f: "-5*x1 - y1"
g: ["-x1 - y1/2 + 2", "-x1/4 + y1 - 2", "x1 + y1/2 - 8", "x1 - 2*y1 - 4", "-y1"]
x0: [1]
y0: [1]
published: {F: 3.11111111111111, f: -6.66666666666667, status: optimal}
