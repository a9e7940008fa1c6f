# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 165
class: simple
F: "-y2"
G: []
f: "y3"
g: ["y1^2 - y3", "y1^2 + y2^2 - 1", "-y3"]
x0: [1]
y0: [1, 1, 1]
published: {F: -1, f: 0, status: optimal}
