# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 51
class: nonlinear
F: "2 - exp(-max((0.2*y1 - x1 + 0.6)/0.055, 0)^0.4 - cos(0.4*pi)*max(-(0.2*y1 - x1 + 0.6)/0.055, 0)^0.4)*cos(sin(0.4*pi)*max(-(0.2*y1 - x1 + 0.6)/0.055, 0)^0.4) - 0.8*exp(-((0.15*y1 + x1 - 0.4)/0.3)^2)"
G: ["-x1", "x1 - 1", "-y1", "y1 - 2"]
f: "(x1 - 0.5)^2 + (y1 - 1)^2"
g: []
x0: [1]
y0: [1]
published: {F: 1.12, f: 0.06, status: best-known}
