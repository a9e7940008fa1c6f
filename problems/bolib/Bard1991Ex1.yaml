# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 7
class: nonlinear
F: "x1 + y2"
G: ["2 - x1", "x1 - 4"]
f: "x1*y2 + 2*y1"
g: ["x1 - y1 - y2 + 4", "-y1", "-y2"]
x0: [1]
y0: [1, 1]
published: {F: 2, f: 12, status: optimal}
