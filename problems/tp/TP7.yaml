# The optimum is at x = (sqrt(50), sqrt(50)) and y = (0, sqrt(50)), where f = 100/51.
F: -(x1 + y1)*(x2 + y2)/(1 + x1*y1 + x2*y2)
G:
  - x1^2 + x2^2 - 100
  - x1 - x2
f: (x1 + y1)*(x2 + y2)/(1 + x1*y1 + x2*y2)
g:
  - y1 - x1
  - y2 - x2
x_bounds: [[0, 10], [0, 10]]
y_bounds: [[0, 1], [0, 10]]
x0: [7, 7]
y0: [0.7, 7]
optimum: {F: -1.9607843137254901, f: 1.9607843137254901}
