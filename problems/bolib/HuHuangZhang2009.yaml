# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 153
class: linear
F: "-4*x1 - y1 - y2"
G: ["-x1"]
f: "-x1 - 3*y1"
g: ["x1 + y1 + y2 - 25/9", "x1 + y2 - 2", "y1 + y2 - 8/9", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: -8.44444444444444, f: -4.55555555555556, status: optimal}
