# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 71
class: nonlinear
F: "y1^2 + (x1 + 3/5)^2"
G: ["-x1 - 1", "x1 - 1"]
f: "y1^4 - y1^3*(2*x1/15 - 2/15) - y1^2*(x1^2/50 - 4*x1/25 + 2/5) + y1*(x1^3/250 - 9*x1^2/250 + 2*x1/25)"
g: ["-y1 - 1", "y1 - 1", "x1^2/100 - y1^2 + 1/100"]
x0: [1]
y0: [1]
published: {F: 0.2095, f: -0.0656, status: optimal}
