# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 83
class: nonlinear
F: "x1 + y1 + y2"
G: ["2 - x1", "x1 - 3"]
f: "x1*(y1 + y2)"
g: ["-y1^2 + y2^2 + (y1^2 + y2^2)^2", "-y1"]
x0: [1]
y0: [1, 1]
published: {F: 2, f: 0, status: optimal}
