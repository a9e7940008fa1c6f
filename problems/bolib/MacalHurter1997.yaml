# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 55
class: nonlinear
F: "(x1 - 1)^2 + (y1 - 1)^2"
G: []
f: "-50*x1*y1 + y1^2/2 + 500*y1"
g: []
x0: [1]
y0: [1]
published: {F: 81.327, f: -0.333, status: optimal}
