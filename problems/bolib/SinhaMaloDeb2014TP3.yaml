# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 110
class: nonlinear
F: "-x1^2 - 3*x2^2 - 4*y1 + y2^2"
G: ["-x1", "-x2", "x1^2 + 2*x2 - 4"]
f: "2*x1^2 + y1^2 - 5*y2"
g: ["-y1", "-y2", "-x2 - 3*y1 + 4*y2 + 4", "-x1^2 + 2*x1 - x2^2 + 2*y1 - y2 - 3"]
x0: [1, 1]
y0: [1, 1]
published: {F: -18.679, f: -1.016, status: best-known}
