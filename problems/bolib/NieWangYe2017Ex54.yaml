# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 85
class: nonlinear
F: "x1^2*y1 + x2*y2 + x3*y3^2 + x4*y4^2"
G: ["x1^2 + x2^2 + x3^2 + x4^2 - 1", "-x1 + y1*y2", "-x3^2 + y3*y4"]
f: "y1^2 - y2*(x1 + x2) - (x3 + x4)*(y3 + y4)"
g: ["y1^2 + y2^2 + y3^2 + y4^2 - 1", "-y1 + y2^2 + y3^2 + y4^2"]
x0: [1, 1, 1, 1]
y0: [1, 1, 1, 1]
published: {F: -0.437, f: -1.19, status: optimal}
