# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 118
class: nonlinear
F: "(x1 - x2 + 2*y2 + 1)*(-x1 - 2*y1 + y2 + 5*y3 + 8)"
G: []
f: "2*y1 - y2 + y3"
g:
  - "-y1 + y2 + y3 - 1"
  - "2*x1 - y1 + 2*y2 - y3/2 - 1"
  - "2*x2 + 2*y1 - y2 - y3/2 - 1"
  - "-x1"
  - "-x2"
  - "-y1"
  - "-y2"
  - "-y3"
x0: [0, 0.5]
y0: [0, 0, 0]
published: {F: 10.62, f: -0.5, status: optimal}
