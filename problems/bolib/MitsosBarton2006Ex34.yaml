# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 170
class: simple
F: "y1"
G: ["-y1 - 1/2", "y1 - 1"]
f: "-y1^2"
g: ["-y1 - 1/2", "y1 - 1"]
x0: [-0.5]
y0: [-0.5]
published: {F: 1, f: -1, status: optimal}
