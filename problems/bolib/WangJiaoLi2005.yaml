# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 162
class: linear
F: "-100*x1 - 1000*y1"
G: ["-x1", "x1 - 1"]
f: "-y1 - y2"
g: ["x1 + y1 - y2 - 1", "y1 + y2 - 1"]
x0: [1]
y0: [1, 1]
published: {F: -1000, f: -1, status: optimal}
