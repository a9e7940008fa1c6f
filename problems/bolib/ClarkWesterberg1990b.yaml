# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 150
class: linear
F: "-x1 - 3*y1 + 2*y2"
G: ["-x1", "x1 - 8"]
f: "-y1"
g:
  - "-y1"
  - "y1 - 4"
  - "-2*x1 + y1 + 4*y2 - 16"
  - "8*x1 + 3*y1 - 2*y2 - 48"
  - "-2*x1 + y1 - 3*y2 + 12"
x0: [1]
y0: [1, 1]
published: {F: -13, f: -4, status: optimal}
