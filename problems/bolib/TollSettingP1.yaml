# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 133
class: nonlinear
F: "-x1*y3 - x2*y4 - x3*y8"
G: ["-x1", "-x2", "-x3"]
f: "x2*y4 + x3*y8 + 2*y1 + 6*y2 + y3*(x1 + 5) + 4*y5 + 2*y6 + 6*y7"
g:
  - "y1 + y2 + y3 - 1"
  - "-y1 + y4 + y5"
  - "-y2 - y4 + y6 + y7"
  - "-y5 - y6 + y8"
  - "y3 + y7 + y8 - 1"
  - "-y1 - y2 - y3 + 1"
  - "y1 - y4 - y5"
  - "y2 + y4 - y6 - y7"
  - "y5 + y6 - y8"
  - "-y3 - y7 - y8 + 1"
  - "-y1"
  - "-y2"
  - "-y3"
  - "-y4"
  - "-y5"
  - "-y6"
  - "-y7"
  - "-y8"
x0: [0, 5, 5]
y0: [0, 1, 0, 0, 0, 1, 0, 0]
published: {F: -7, f: 12, status: best-known}
