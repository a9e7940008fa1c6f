# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 79
class: nonlinear
F: "-x1 - y1"
G: []
f: "y1*(max(0, x1 - 1/4) + min(0, x1 + 1/4))"
g: ["-x1 - 1/2", "x1 - 1/2", "-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -1.25, f: 0, status: optimal}
