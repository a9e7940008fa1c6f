# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 34
class: nonlinear
F: "-8*x1 - 4*x2 + 4*y1 - 40*y2 - 4*y3"
G: ["-x1", "-x2", "x1 - 2", "x2 - 2"]
f: "(x1 + x2 + 2*y1 - y2 + y3 + 1)/(2*x1 + y1 + y2 - 3*y3 + 6)"
g:
  - "-y1"
  - "-y2"
  - "-y3"
  - "y1 - 2"
  - "y2 - 2"
  - "y3 - 2"
  - "-y1 + y2 + y3 - 1"
  - "2*x1 - y1 + 2*y2 - y3/2 - 1"
  - "2*x2 + 2*y1 - y2 - y3/2 - 1"
x0: [0, 0.5]
y0: [0, 0.5, 0]
published: {F: -29.2, f: 0.31, status: optimal}
