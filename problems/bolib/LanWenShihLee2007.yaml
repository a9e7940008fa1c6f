# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 154
class: linear
F: "2*x1 - 11*y1"
G: ["-x1"]
f: "x1 + 3*y1"
g:
  - "x1 - 2*y1 - 4"
  - "2*x1 - y1 - 24"
  - "3*x1 + 4*y1 - 96"
  - "x1 + 7*y1 - 126"
  - "-4*x1 + 5*y1 - 65"
  - "-x1 - 4*y1 + 8"
  - "-y1"
x0: [1]
y0: [1]
published: {F: -85.0855, f: 50.174, status: best-known}
