# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 126
class: nonlinear
F: "-pi*x3*x4"
G: ["-y1 - y2^2", "y3/4 + y4 - 3/4", "-y6 - 1", "x3 - 1", "x4 - 1"]
f: "y1 + y2^2 - y3/4 - y4 + y6"
g:
  - "(x2 - y2)^2/x4^2 + (x1 - y1)^2/x3^2"
  - "(x2 - y4)^2/x4^2 + (x1 - y3)^2/x3^2"
  - "(x2 - y6)^2/x4^2 + (x1 - y5)^2/x3^2"
x0: [10, 10, 10, 10]
y0: [10, 10, 10, 10, 10, 10]
