# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 33
class: nonlinear
F: "16*x1^2 + 9*y1^2"
G: ["-x1", "x1 - 25/2", "-4*x1 + y1"]
f: "(x1 + y1 - 20)^4"
g: ["-y1", "y1 - 50", "4*x1 + y1 - 50"]
x0: [1]
y0: [1]
published: {F: 2250, f: 197.75, status: optimal}
