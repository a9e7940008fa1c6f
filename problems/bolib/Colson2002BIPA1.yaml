# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 14
class: nonlinear
F: "-(x1 - 10)^3 - (y1 - 10)^3"
G: ["x1 - 5", "-x1 + y1", "-x1"]
f: "(x1 + 2*y1 - 15)^4"
g: ["x1 + y1 - 20", "y1 - 20", "-y1"]
x0: [10]
y0: [10]
published: {F: 250, f: 0, status: optimal}
