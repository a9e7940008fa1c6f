# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 146
class: linear
F: "-x1 - y2"
G: ["-x1"]
f: "-y2"
g:
  - "x1 + y1 + y2 - 3"
  - "-x1 - y1 + y2 + 1"
  - "-x1 + y1 + y2 - 1"
  - "x1 - y1 + y2 - 1"
  - "y2 - 1/2"
  - "-y1"
  - "-y2"
x0: [1]
y0: [1, 1]
published: {F: -2, f: -0.5, status: optimal}
