# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 163
class: simple
F: "y1^2 + y2^2"
G: ["-y1", "-y2", "y1 - 1", "y2 - 1"]
f: "(y1 - 2)^2"
g: ["-y1", "-y2", "y1 - 1", "y2 - 1"]
x0: [1]
y0: [1, 1]
published: {F: 1, f: 1, status: optimal}
