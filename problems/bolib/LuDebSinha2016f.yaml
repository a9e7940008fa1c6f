# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 54
class: nonlinear
F: "-x2"
G:
  - "2 - y1"
  - "y1 - 4"
  - "-x1 - 80"
  - "-x2 - 100"
  - "x1 - 200"
  - "x2 - 200"
  - "x2 - y1*(x1/20 - 2)^2"
  - "-x2 + 25*y1*(x1/20 - 5)/2"
  - "x2 - (x1/20 - y1 + 8)*(x1/4 - 5*y1 + 20)"
f: "(x1 - 50)^2/784 + 25*(y1 - 5/2)^2"
g: []
x0: [1, 1]
y0: [1]
