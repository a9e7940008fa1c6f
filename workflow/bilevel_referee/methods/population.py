"""Evaluate a whole population in one call."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate


def with_populations(evaluate: Evaluate) -> Callable[[Any], Any]:
    """`evaluate` as a user's method gets it, which also takes a row for each of several points."""

    def evaluate_any(point: Any) -> Any:
        return _population(evaluate, point) if _has_rows(point) else evaluate(point)

    return evaluate_any


def _has_rows(points: object) -> bool:
    if isinstance(points, np.ndarray):
        return points.ndim == 2
    first = points[0] if isinstance(points, list | tuple) and points else None
    return isinstance(first, list | tuple) or (isinstance(first, np.ndarray) and first.ndim == 1)


def _population(evaluate: Evaluate, points: Sequence[Sequence[float]]) -> tuple[Array, Array]:
    """The objectives, and a row of constraints for each point.

    The points are counted and logged in their order, so the budget may end among them.
    """
    values = [evaluate(point) for point in points]
    constraints = np.array([own for _, own in values]) if values else np.empty((0, 0))
    return np.array([objective for objective, _ in values]), constraints
