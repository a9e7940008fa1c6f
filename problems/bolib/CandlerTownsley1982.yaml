# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 148
class: linear
F: "-8*x1 - 4*x2 + 4*y1 - 40*y2 - 4*y3"
G: ["-x1", "-x2"]
f: "x1 + 2*x2 + y1 + y2 + 2*y3"
g:
  - "-y1 + y2 + y3 - 1"
  - "2*x1 - y1 + 2*y2 - y3/2 - 1"
  - "2*x2 + 2*y1 - y2 - y3/2 - 1"
  - "-y1"
  - "-y2"
  - "-y3"
x0: [1, 1]
y0: [1, 1, 1]
published: {F: -29.2, f: 3.2, status: optimal}
