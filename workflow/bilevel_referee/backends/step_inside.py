"""Give any method the step inside that Ipopt gets, so that rounding does not cost it its answer.

A method such as SLSQP ends on a boundary, and as often just outside it as inside. Its response
would then be some early point that happened to be feasible.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.repair import LARGEST_VIOLATION, MOST_TRIALS, repair
from bilevel_referee.methods.counting import BudgetSpent, Evaluate, Solve
from bilevel_referee.methods.noisy import remembering
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values

# A point outside is much better if it gains more than this times its violation. A smaller gain
# may come from the violation itself, as at the trial points of a search that stays inside.
_GAIN = 100
# The best point is kept for each of these violations. The nearest to the boundary comes first,
# since it is usually where the method ended.
_VIOLATIONS = (1e-12, 1e-9, 1e-6, LARGEST_VIOLATION)
_DIFFERENCE_STEP = 1e-7


def with_step_inside(
    solve: Solve,
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    integer: Integer = (),
) -> Any:
    """Run `solve`, and then repair any much better point that it evaluated just outside.

    Some of the budget is kept back for that, but only while there is such a point. The variables
    that are `integer` stay as they are.
    """
    points = _Points(evaluate, budget - min(len(start) + MOST_TRIALS, budget // 3))
    ending = None
    with suppress(BudgetSpent):
        ending = solve(points.evaluate, start, budget, rng)
    points.allowance = math.inf
    at = remembering(lambda point: points.evaluate(rounded(point, integer) if integer else point))
    with suppress(BudgetSpent):
        while point := points.take_outside():
            before = points.best
            repair(at, np.array(point), partial(_jacobian, at))
            if points.best == before:
                break
    return ending


class _Points:
    """Passes evaluations on, and remembers the best points inside and just outside."""

    def __init__(self, evaluate: Evaluate, allowance: float) -> None:
        self.allowance = allowance
        self.best = math.inf
        self._evaluate = evaluate
        self._seen: set[Point] = set()
        # By violation: the objective plus the gain that the violation explains, and the point.
        self._outside: dict[float, tuple[float, Point]] = {}

    def evaluate(self, point: Sequence[float]) -> Values:
        key = tuple(map(float, point))
        if key in self._seen:
            return self._evaluate(key)
        if len(self._seen) >= self.allowance and self._much_better():
            raise BudgetSpent
        objective, constraints = values = self._evaluate(key)
        self._seen.add(key)
        excess = max(constraints, default=0.0)
        if excess <= 0:
            self.best = min(self.best, objective)
        elif excess <= LARGEST_VIOLATION:
            limit = next(limit for limit in _VIOLATIONS if excess <= limit)
            entry = objective + _GAIN * excess, key
            self._outside[limit] = min(entry, self._outside.get(limit, entry))
        return values

    def take_outside(self) -> Point | None:
        limits = self._much_better()
        return self._outside.pop(min(limits))[1] if limits else None

    def _much_better(self) -> list[float]:
        return [
            limit
            for limit, (value, _) in self._outside.items()
            if value + 1e-13 * max(1, abs(value)) < self.best
        ]


def _jacobian(evaluate: Evaluate, point: Array) -> Array:
    """The constraints', by forward differences, or backward ones where those fail."""
    here = np.array(evaluate(point.tolist())[1])
    columns = []
    for step in np.diag(_DIFFERENCE_STEP * np.maximum(np.abs(point), 1)):
        for moved in (point + step, point - step):
            objective, there = evaluate(moved.tolist())
            if objective < math.inf:
                break
        columns.append((there - here) / (moved - point).sum())
    return np.array(columns).T
