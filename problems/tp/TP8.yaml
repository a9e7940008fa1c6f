# The optimum is at x = (0, 30) and y = (-10, 10). F is 0 at x = (0, 0) too, where f is 200.
F: abs(2*x1 + 2*x2 - 3*y1 - 3*y2 - 60)
G:
  - x1 + x2 + y1 - 2*y2 - 40
f: (y1 - x1 + 20)^2 + (y2 - x2 + 20)^2
g:
  - 10 - x1 + 2*y1
  - 10 - x2 + 2*y2
x_bounds: [[0, 50], [0, 50]]
y_bounds: [[-10, 20], [-10, 20]]
x0: [35, 35]
y0: [11, 11]
optimum: {F: 0, f: 100}
