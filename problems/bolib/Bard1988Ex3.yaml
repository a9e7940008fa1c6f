# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 6
class: nonlinear
F: "-x1^2 - 3*x2 - 4*y1 + y2^2"
G: ["x1^2 + 2*x2 - 4", "-x1", "-x2"]
f: "2*x1^2 + y1^2 - 5*y2"
g: ["-x1^2 + 2*x1 - x2^2 + 2*y1 - y2 - 3", "-x2 - 3*y1 + 4*y2 + 4", "-y1", "-y2"]
x0: [0, 2]
y0: [4, 1]
published: {F: -12.68, f: -1.02, status: optimal}
