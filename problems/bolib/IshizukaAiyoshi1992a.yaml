# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 40
class: nonlinear
F: "x1*y2^2"
G: ["-x1 - 3/2"]
f: "y1"
g: ["-x1", "-x1 - y1", "-x1 + y1", "-y1 - y2 - 3/2", "y1 + y2 - 3/2"]
x0: [1]
y0: [1, 1]
published: {F: 0, f: -1.5, status: optimal}
