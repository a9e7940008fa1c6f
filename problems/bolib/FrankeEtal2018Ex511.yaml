# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 164
class: simple
F: "y2^2/2 + (y1 - 2)^2/2 + (y3 - 2)^2/2"
G: []
f: "y1 + y2 + y3"
g: ["-y1 - y2", "-y1 + y2", "-y1", "-y3"]
x0: [1]
y0: [1, 1, 1]
published: {F: 3, f: 0, status: optimal}
