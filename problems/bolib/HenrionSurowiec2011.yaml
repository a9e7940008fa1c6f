# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 39
class: nonlinear
F: "x1^2"
G: []
f: "-y1*(x1 - y1/2)"
g: []
x0: [1]
y0: [1]
published: {F: 0, f: 0, status: optimal}
