"""Methods that note each of their solves."""

import os
from pathlib import Path


def note(name):
    with Path(os.environ.get("NOTES_FOLDER", "."), "solves.txt").open("a") as file:
        print(name, file=file)


def lower(evaluate, start, budget, rng):
    note("lower")
    for step in (0, -0.5, -1):
        evaluate([start[0] + step])


def referee(evaluate, start, budget, rng):
    note("referee")
    low, middle, high = (evaluate([y])[0] for y in (-1.0, 0.0, 1.0))
    evaluate([(low - high) / (2 * (low - 2 * middle + high))])


def fails(evaluate, start, budget, rng):
    note("fails")
    evaluate(start)
    raise ArithmeticError("it gave up")
