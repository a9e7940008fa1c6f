# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 147
class: linear
F: "-y1"
G: ["-x1"]
f: "y1"
g:
  - "-x1 - 2*y1 + 10"
  - "x1 + 2*y1 - 38"
  - "-x1 + 2*y1 - 18"
  - "x1 - 2*y1 - 6"
  - "2*x1 - y1 - 21"
  - "-y1"
x0: [10]
y0: [14]
published: {F: -11, f: 11, status: optimal}
