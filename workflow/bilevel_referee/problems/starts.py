"""Perturbed starts: further instances of one problem."""

import random
import re
from dataclasses import replace

from bilevel_referee.problems.problem import Point, Problem


def perturbed(problem: Problem, number: int, radius: float, seed: int) -> Problem:
    """The problem from another start: each entry v moves by up to radius·max(1, |v|)."""
    # Python keeps the stream of random() the same in every version.
    rng = random.Random(f"{problem.name} {number} {seed}")

    def moved(point: Point) -> Point:
        return tuple(v + (2 * rng.random() - 1) * radius * max(1, abs(v)) for v in point)

    name = f"{problem.name}-start{number}"
    return replace(problem, name=name, x0=moved(problem.x0), y0=moved(problem.y0))


def unperturbed_name(instance: str) -> str:
    """The name of the problem that an instance is, or is a perturbed start of."""
    return re.sub(r"-start[0-9]+$", "", instance)
