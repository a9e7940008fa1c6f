# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 142
class: linear
F: "-x1 + 10*y1 - y2"
G: ["-x1"]
f: "-y1 - y2"
g: ["x1 + y1 - 1", "x1 + y2 - 1", "y1 + y2 - 1", "-y1", "-y2"]
x0: [0]
y0: [0, 0]
published: {F: -1, f: -1, status: optimal}
