# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 38
class: nonlinear
F: "x1*(x1/2 + y1/2 - 95)"
G: ["x1 - 200", "-x1"]
f: "y1*(x1/2 + y1 - 100)"
g: ["-y1"]
x0: [0]
y0: [0]
published: {F: -3266.67, f: -711.11, status: best-known}
