# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 36
class: nonlinear
F: "x1"
G: ["0.1 - x1", "x1 - 10"]
f: "0.5864*y1^0.67 - y1"
g:
  - "0.1 - y1"
  - "0.1 - y2"
  - "y1 - 10"
  - "y2 - 10"
  - "0.1*y1 - 1 + 0.0332333/y2"
  - "0.0332333/x1^1.3 - 1 + (2/x1^0.71 + 4*x1)/y2"
x0: [1]
y0: [1, 1]
published: {F: 0.194, f: -7.23, status: optimal}
