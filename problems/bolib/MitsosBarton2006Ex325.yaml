# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 74
class: nonlinear
F: "-x1*x2*y3 + x1*y1 + x2*y1^2"
G: ["-x1 - 1", "-x2 - 1", "x1 - 1", "x2 - 1", "-x1^2 + y1*y2/10", "x2*y1^2"]
f: "x1*y1^2 + x2*y2*y3"
g:
  - "-y1 - 1"
  - "-y2 - 1"
  - "-y3 - 1"
  - "y1 - 1"
  - "y2 - 1"
  - "y3 - 1"
  - "y1^2 - y2*y3"
  - "-x1*y1 + y2^2*y3"
  - "1/10 - y3^2"
x0: [1, 1]
y0: [1, 1, 1]
published: {F: -1, f: -2, status: best-known}
