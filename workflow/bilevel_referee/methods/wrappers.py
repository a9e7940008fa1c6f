"""Wrappers that adapt `evaluate` to what one kind of method needs."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import BudgetSpent, Evaluate, Expect
from bilevel_referee.points import as_point, token
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values

MOST_REPEATS_IN_A_ROW = 200


def remembering(evaluate: Evaluate) -> Evaluate:
    """For code that asks at one point for the objective, and then for the constraints or a slope.

    It means one evaluation, and must not get a new draw for each part.
    """
    at: Callable[[Point], Values] = cache(evaluate)
    return lambda point: at(as_point(point))


def until_idle(evaluate: Evaluate, integer: Integer) -> Evaluate:
    """For a method that is only rounded to whole values: stop it once it finds no new point.

    Rounding makes the objective flat around each whole point, so such a method's steps need never
    vanish. Its repeats are free, so it would not meet its budget either.
    """
    tried: set[Hashable] = set()
    repeats = 0

    def watched(point: Sequence[float]) -> Values:
        nonlocal repeats
        whole = token(rounded(as_point(point), integer))
        repeats = repeats + 1 if whole in tried else 0
        if repeats > MOST_REPEATS_IN_A_ROW:
            raise BudgetSpent
        tried.add(whole)
        return evaluate(point)

    return watched


def with_larger_objective(evaluate: Evaluate, factor: float) -> Evaluate:
    def larger(point: Sequence[float]) -> Values:
        objective, constraints = evaluate(point)
        return factor * objective, constraints

    return larger


def with_populations(evaluate: Evaluate, expect: Expect) -> Callable[[Any], Any]:
    """`evaluate` as a user's method gets it, which also takes a row for each of several points."""

    def evaluate_any(point: Any) -> Any:
        if not has_rows(point):
            return evaluate(point)
        expect(point)
        # The points are counted and logged in their order, so the budget may end among them.
        return as_arrays([evaluate(row) for row in point])

    return evaluate_any


def has_rows(points: object) -> bool:
    if isinstance(points, np.ndarray):
        return points.ndim == 2
    first = points[0] if isinstance(points, list | tuple) and points else None
    return isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)


def as_arrays(values: Sequence[Values]) -> tuple[Array, Array]:
    """A population's objectives, and a row of constraints for each of its points."""
    constraints = np.array([own for _, own in values]) if values else np.empty((0, 0))
    return np.array([objective for objective, _ in values]), constraints
