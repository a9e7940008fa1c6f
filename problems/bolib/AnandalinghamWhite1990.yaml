# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 139
class: linear
F: "-x1 - 3*y1"
G: ["-x1"]
f: "-x1 + 3*y1"
g:
  - "-x1 - 2*y1 + 10"
  - "x1 - 2*y1 - 6"
  - "2*x1 - y1 - 21"
  - "x1 + 2*y1 - 38"
  - "-x1 + 2*y1 - 18"
  - "-y1"
x0: [1]
y0: [1]
published: {F: -49, f: 15, status: optimal}
