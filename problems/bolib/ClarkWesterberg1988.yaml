# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 149
class: linear
F: "x1 - 4*y1"
G: []
f: "y1"
g: ["-2*x1 + y1", "2*x1 + 5*y1 - 108", "2*x1 - 3*y1 + 4"]
x0: [20]
y0: [0]
published: {F: -37, f: 14, status: optimal}
