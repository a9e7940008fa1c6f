# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 75
class: nonlinear
F: "x1*x2*y3^3 + x1*y1 + x2*y2^2"
G:
  - "-x1 - 1"
  - "-x2 - 1"
  - "x1 - 1"
  - "x2 - 1"
  - "1/10 - x1^2"
  - "-y1^2 - y2^2 - y3^2 + 3/2"
  - "y1^2 + y2^2 + y3^2 - 5/2"
f: "x1*y1^2 + x2*y2^2 + y3^2*(x1 - x2)"
g: ["-y1 - 1", "-y2 - 1", "-y3 - 1", "y1 - 1", "y2 - 1", "y3 - 1"]
x0: [1, 1]
y0: [1, 1, 1]
published: {F: -2.354, f: -2, status: optimal}
