# The leader sets a toll x1. The follower splits one unit of traffic between the toll road, y1,
# and a free one, y2. The response is y1 = (2 - x1)/3, so the optimum is x1 = 1 with F = -1/3.
F: -x1*y1
f: (x1 + y1/2)*y1 + y2^2
h: [y1 + y2 - 1]
x_bounds: [[0, 2]]
y_bounds: [[0, 1], [0, null]]
x0: [0.25]
y0: [0.5, 0.5]
