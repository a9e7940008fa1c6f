"""A problem in Python. x and y are NumPy arrays, and G and g may be left out."""

x0 = [1.0]
y0 = [1.0]


def F(x, y):
    return x[0] ** 2 + y[0] ** 2


def f(x, y):
    return (x[0] + y[0] - 1) ** 2


def g(x, y):
    return [-y[0]]
