"""A black box that is slow enough to be stored, and notes each call."""

import os
import time
from pathlib import Path

x0, y0 = [2.3], [1]


def pay(level, x, y):
    with Path(os.environ.get("NOTES_FOLDER", "."), "calls.txt").open("a") as file:
        print("python", level, float(x[0]), float(y[0]), file=file)
    time.sleep(0.005)


def F(x, y):
    pay("upper", x, y)
    return x[0] * x[0] + y[0] * y[0]


def f(x, y):
    pay("lower", x, y)
    return (x[0] + y[0] - 1) * (x[0] + y[0] - 1)
