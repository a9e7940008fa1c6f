# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 136
class: nonlinear
F: "-x1*(y2 + y3) - x2*y3"
G: []
f: "8*y1 + y2*(2*x1 + 3) + y3*(2*x1 + 2*x2 + 3) + 6*y4"
g: ["y1 + y2 - 1", "y3 + y4 - 1", "-y1 - y2 + 1", "-y3 - y4 + 1", "-y1", "-y2", "-y3", "-y4"]
x0: [1, 1]
y0: [1, 1, 1, 1]
published: {F: -4, f: 14, status: best-known}
