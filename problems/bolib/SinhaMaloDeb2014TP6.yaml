# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 111
class: nonlinear
F: "-2*x1 + 2*y1 + (x1 - 1)^2"
G: ["-x1"]
f: "x1*y1 + (2*y1 - 4)^2 + (2*y2 - 1)^2"
g:
  - "-y1"
  - "-y2"
  - "4*x1 + 5*y1 + 4*y2 - 12"
  - "-4*x1 - 5*y1 + 4*y2 + 4"
  - "4*x1 - 4*y1 + 5*y2 - 4"
  - "-4*x1 + 4*y1 + 5*y2 - 4"
x0: [1]
y0: [1, 1]
published: {F: -1.209, f: 7.615, status: best-known}
