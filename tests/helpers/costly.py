"""The worked example as a black box that takes its time, and notes each call to be counted."""

from collections import Counter

from support import HEADER, IN_PLACE

SLOW_BOX = """
import os, time
x0 = y0 = [1]
x_bounds = y_bounds = [[-5, 5]]
def call(name, x, y):
    with open("calls.txt", "a") as file: print(name, x[0].hex(), y[0].hex(), os.getpid(), file=file)
    time.sleep({seconds})
def F(x, y): return call("F", x, y) or x[0]**2 + y[0]**2
def f(x, y): return call("f", x, y) or (x[0] + y[0] - 1)**2
"""
# A job evaluates up to three samples again. One that makes verdicts also checks a row for noise.
CHECKS_OF_A_JOB, CHECKS_OF_A_CHALLENGE = 3, 5


def slow_box(seconds=0.005):
    return IN_PLACE + SLOW_BOX.format(seconds=seconds)


def calls(folder):
    """Each as its function, x, y and process."""
    path = folder / "calls.txt"
    return [tuple(line.split()) for line in path.read_text().splitlines()] if path.exists() else []


def repeats(folder):
    """The calls at a point that had had one."""
    counts = Counter(call[:3] for call in calls(folder))
    return counts.total() - len(counts)


def falling_log(count):
    """Its F falls in each row. The even rows are true, and the odd ones have y too low by 1/64."""
    xs = (4 - 3 * row / count for row in range(count))
    rows = (f"{x},{1 - x - n % 2 / 64},{n + 1},{10 * n + 10}\n" for n, x in enumerate(xs))
    return HEADER + "".join(rows)
