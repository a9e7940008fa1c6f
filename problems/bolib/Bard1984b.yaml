# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 141
class: linear
F: "-5*x1 - y1"
G: ["-x1"]
f: "y1"
g: ["-x1 - y1/2 + 2", "-x1/4 + y1 - 2", "x1 + y1/2 - 8", "x1 - 2*y1 - 4", "-y1"]
x0: [1]
y0: [1]
published: {F: -37.6, f: 1.6, status: optimal}
