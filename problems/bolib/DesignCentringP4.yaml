# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 128
class: nonlinear
F: "(-x1 + x3)*(x2 - x4)"
G: ["-y1 - y2^2", "y3/4 + y4 - 3/4", "-y6 - 1"]
f: "y1 + y2^2 - y3/4 - y4 + y6"
g:
  - "-x1 + y1"
  - "-x2 + y2"
  - "-x1 + y3"
  - "-x2 + y4"
  - "-x1 + y5"
  - "-x2 + y6"
  - "x3 - y1"
  - "x4 - y2"
  - "x3 - y3"
  - "x4 - y4"
  - "x3 - y5"
  - "x4 - y6"
x0: [1, 1, 1, 1]
y0: [1, 1, 1, 1, 1, 1]
