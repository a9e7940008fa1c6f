# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 50
class: nonlinear
F: "(x1 - 0.5)^2 + (y1 - 1)^2"
G: ["-x1", "x1 - 1", "-y1", "y1 - 2"]
f: "2 - exp(-max((1.5*y1 - x1)/0.055, 0)^0.4 - cos(0.4*pi)*max(-(1.5*y1 - x1)/0.055, 0)^0.4)*cos(sin(0.4*pi)*max(-(1.5*y1 - x1)/0.055, 0)^0.4) - 0.8*exp(-((2*y1 + x1 - 3)/0.5)^2)"
g: []
x0: [1]
y0: [1]
published: {F: 0, f: 1.6645, status: best-known}
