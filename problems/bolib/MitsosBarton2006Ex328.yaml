# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 77
class: nonlinear
F: "-x1^2 - x2^2 - x3^2 - x4^2 - x5^2 - y1^2 - y2^2 - y3^2 - y4^2 - y5^2"
G:
  - "-x1 - 1"
  - "-x2 - 1"
  - "-x3 - 1"
  - "-x4 - 1"
  - "-x5 - 1"
  - "x1 - 1"
  - "x2 - 1"
  - "x3 - 1"
  - "x4 - 1"
  - "x5 - 1"
  - "-x1 + y1*y2"
  - "x1 + y3 - exp(x2)"
  - "x2*y1^2"
f: "x3*x4*x5*(y4^2 + y5^2) + y1^3 + y2^2*(x1 + x2) + y3/10"
g:
  - "-y1 - 1"
  - "-y2 - 1"
  - "-y3 - 1"
  - "-y4 - 1"
  - "-y5 - 1"
  - "y1 - 1"
  - "y2 - 1"
  - "y3 - 1"
  - "y4 - 1"
  - "y5 - 1"
  - "y1*y2 - 3/10"
  - "x1 - y3^2 - 1/5"
  - "y4*y5 - exp(y3) - 1/10"
x0: [1, 1, 1, 1, 1]
y0: [1, 1, 1, 1, 1]
published: {F: -10, f: -3.1, status: best-known}
