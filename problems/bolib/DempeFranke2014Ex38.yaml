# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 26
class: nonlinear
F: "2*x1 + x2 + 2*y1 - y2"
G: ["-x1 - 1", "x1 - 1", "-x2 - 1", "x2 + 3/4"]
f: "x1*y1 + x2*y2"
g: ["-2*y1 + y2", "y1 - 2", "y2 - 2", "-y2"]
x0: [1, 1]
y0: [1, 1]
published: {F: -1, f: -4, status: optimal}
