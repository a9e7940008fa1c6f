# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 166
class: simple
F: "-y2"
G: []
f: "y1"
g: ["(y1 - 1)^2 - (y2 - 1/2)^2 - 5/4", "y1 + y2 - 1", "-y1"]
x0: [0]
y0: [0, 0]
published: {F: -1, f: 0, status: optimal}
