# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 125
class: nonlinear
F: "-pi*x3^3"
G: ["-y1 - y2^2", "y3/4 + y4 - 3/4", "-y6 - 1"]
f: "y1 + y2^2 - y3/4 - y4 + y6"
g:
  - "-x3^2 + (x1 - y1)^2 + (x2 - y2)^2"
  - "-x3^2 + (x1 - y3)^2 + (x2 - y4)^2"
  - "-x3^2 + (x1 - y5)^2 + (x2 - y6)^2"
x0: [1, 1, 1]
y0: [1, 1, 1, 1, 1, 1]
