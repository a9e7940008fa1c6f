# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 145
class: linear
F: "-x1 - y1"
G: ["-x1"]
f: "y1"
g: ["-4*x1 - 3*y1 + 19", "x1 + 2*y1 - 11", "3*x1 + y1 - 13", "-y1"]
x0: [3]
y0: [4]
published: {F: -6, f: 5, status: optimal}
