# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 5
class: nonlinear
F: "(y1 + y3)*(y1 + y3 - 200) + (y2 + y4)*(y2 + y4 - 160)"
G:
  - "x1 + x2 + x3 + x4 - 40"
  - "x1 - 10"
  - "x2 - 5"
  - "x3 - 15"
  - "x4 - 20"
  - "-x1"
  - "-x2"
  - "-x3"
  - "-x4"
f: "(y1 - 4)^2 + (y2 - 13)^2 + (y3 - 35)^2 + (y4 - 2)^2"
g:
  - "-x1 + 2*y1/5 + 7*y2/10"
  - "-x2 + 3*y1/5 + 3*y2/10"
  - "-x3 + 2*y3/5 + 7*y4/10"
  - "-x4 + 3*y3/5 + 3*y4/10"
  - "y1 - 20"
  - "y2 - 20"
  - "y3 - 40"
  - "y4 - 40"
  - "-y1"
  - "-y2"
  - "-y3"
  - "-y4"
x0: [5, 5, 15, 15]
y0: [0, 0, 0, 0]
published: {F: -6600, f: 54, status: optimal}
