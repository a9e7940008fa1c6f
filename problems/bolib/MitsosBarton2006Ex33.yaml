# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 169
class: simple
F: "y1"
G: ["-y1 - 10", "y1 - 10"]
f: "y1^2"
g: ["1 - y1^2", "-y1 - 10", "y1 - 10"]
x0: [-10]
y0: [-10]
published: {F: -1, f: 1, status: optimal}
