# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 172
class: simple
F: "y1"
G: ["-y1 - 1", "y1 - 1"]
f: "y1^3"
g: ["-y1 - 1", "y1 - 1"]
x0: [1]
y0: [1]
published: {F: -1, f: -1, status: optimal}
