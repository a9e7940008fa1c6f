# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 130
class: nonlinear
F: "x1 + x2 + x3 + x4 + x5 + y1*(y1/(x1 + 1) + 50) + 10*y2^2/(x2 + 1) + y3*(y3/(x3 + 1) + 10) + 10*y4^2/(x4 + 1) + y5*(y5/(x5 + 1) + 50)"
G: ["-x1 - 1", "-x2 - 1", "-x3 - 1", "-x4 - 1", "-x5 - 1"]
f: "y1*(y1/(2*x1 + 2) + 50) + 5*y2^2/(x2 + 1) + y3*(y3/(2*x3 + 2) + 10) + 5*y4^2/(x4 + 1) + y5*(y5/(2*x5 + 2) + 50)"
g:
  - "y1 + y3 + y5 - 6"
  - "y2 - y3 - y5"
  - "-y1 - y3 + y4"
  - "-y1 - y3 - y5 + 6"
  - "-y2 + y3 + y5"
  - "y1 + y3 - y4"
  - "-y1"
  - "-y2"
  - "-y3"
  - "-y4"
  - "-y5"
x0: [0, 0, 0, 0, 0]
y0: [0, 0, 0, 0, 0]
published: {F: 142.9, f: 81.95, status: best-known}
