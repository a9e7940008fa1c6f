# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 31
class: nonlinear
F: "2*x1 + 2*x2 - 3*y1 - 3*y2 - 60"
G: ["x1 - 50", "x2 - 50", "-x1", "-x2"]
f: "(-x1 + y1 + 20)^2 + (-x2 + y2 + 20)^2"
g:
  - "-x1 + 2*y1 + 10"
  - "-x2 + 2*y2 + 10"
  - "x1 + x2 + y1 - 2*y2 - 40"
  - "-y1 - 10"
  - "-y2 - 10"
  - "y1 - 20"
  - "y2 - 20"
x0: [10, 10]
y0: [20, 20]
published: {F: 0, f: 200, status: optimal}
