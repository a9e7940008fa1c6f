# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 37
class: nonlinear
F: "-x1 + 2*y1 + y2"
G: []
f: "y2^2 + (x1 - y1)^2"
g: ["-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: 0, f: 0, status: optimal}
