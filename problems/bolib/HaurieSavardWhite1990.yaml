# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 152
class: linear
F: "x1 + 5*y1"
G: []
f: "-y1"
g: ["-3*x1 + 2*y1 - 6", "3*x1 + 4*y1 - 48", "2*x1 - 5*y1 - 9", "-x1 - y1 + 8"]
x0: [1]
y0: [1]
published: {F: 27, f: -3, status: optimal}
