"""The step inside: turn an answer that breaks a constraint by a hair into one that meets it.

A method such as SLSQP ends on a boundary, and as often just outside it as inside. Its response
would then be some early point that happened to be feasible.
"""

import math
from collections.abc import Callable, Hashable, Sequence, Sized
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import BudgetSpent, Evaluate, Expect, Solve, expect_nothing
from bilevel_referee.methods.wrappers import remembering
from bilevel_referee.points import as_point, token
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values

# A point that breaks a constraint by more than this is not just outside it.
LARGEST_VIOLATION = 1e-3
# The most points that a repair evaluates, besides those for the Jacobian.
MOST_TRIALS = 15
# A point outside is much better if it gains more than this times its violation. A smaller gain
# may come from the violation itself, as at the trial points of a search that stays inside.
_GAIN = 100
# The best point is kept for each of these violations. The nearest to the boundary comes first,
# since it is usually where the method ended.
_VIOLATIONS = (1e-12, 1e-9, 1e-6, LARGEST_VIOLATION)
_DIFFERENCE_STEP = 1e-7
_LONGEST_REPAIRED = 500


def repair(evaluate: Evaluate, point: Array, jacobian: Callable[[Array], Array]) -> None:
    """Evaluate points near `point` until one is feasible. `jacobian` is the constraints'.

    A step inward serves where the feasible set has an interior. Where it has none, as with
    equalities, only a point with few binary digits has sums that are exact.
    """
    if _is_feasible(evaluate, point):
        return
    objective, found = evaluate(point.tolist())
    constraints = np.array(found)
    if objective == np.inf or constraints.max() > LARGEST_VIOLATION:
        return
    slopes = jacobian(point)
    if np.isfinite(slopes).all():
        noise = np.abs(slopes) @ np.maximum(np.abs(point), 1)
        for depth in (1e-15, 1e-13, 1e-11, 1e-9, 1e-7):
            shortfall = constraints + depth * noise
            near = constraints + 10 * (depth * noise + constraints.max()) > 0
            step = np.linalg.lstsq(slopes[near], -np.maximum(shortfall[near], 0), rcond=1e-10)[0]
            if _is_feasible(evaluate, point + step):
                return
            # A step along a tangent falls short of a curved boundary, so go on from its end.
            reached = np.array(evaluate((point + step).tolist())[1])
            if reached.max() < constraints.max() / 2:
                point, constraints = point + step, reached
    for bits in (44, 40, 36, 32, 28, 24, 20, 16, 12, 8):
        if _is_feasible(evaluate, np.round(point * 2.0**bits) / 2.0**bits + 0.0):
            return


def _is_feasible(evaluate: Evaluate, point: Array) -> bool:
    objective, constraints = evaluate(point.tolist())
    return objective < np.inf and max(constraints, default=0) <= 0


def with_step_inside(
    solve: Solve,
    bounds: Callable[[], Array],
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    integer: Integer = (),
    expect: Expect = expect_nothing,
) -> Any:
    """Run `solve`, and then repair any much better point that it evaluated just outside.

    Some of the budget is kept back for that, but only while there is such a point. The variables
    that are `integer` stay as they are. A long point is only moved within the `bounds`, since the
    Jacobian would take n² of memory.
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
            if len(point) <= _LONGEST_REPAIRED:
                repair(at, np.array(point), partial(_jacobian, at, expect))
            else:
                at(np.clip(point, *bounds().T).tolist())
            if points.best == before:
                break
    return ending


class _Points:
    """Passes evaluations on, and remembers the best points inside and just outside."""

    def __init__(self, evaluate: Evaluate, allowance: float) -> None:
        self.allowance = allowance
        self.best = math.inf
        self._evaluate = evaluate
        self._seen: set[Hashable] = set()
        # By violation: the objective plus the gain that the violation explains, and the point.
        self._outside: dict[float, tuple[float, Point]] = {}

    def evaluate(self, point: Sequence[float]) -> Values:
        key = as_point(point if isinstance(point, Sized) else list(point))
        if (known_by := token(key)) in self._seen:
            return self._evaluate(key)
        if len(self._seen) >= self.allowance and self._much_better():
            raise BudgetSpent
        objective, constraints = values = self._evaluate(key)
        self._seen.add(known_by)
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


def _jacobian(evaluate: Evaluate, expect: Expect, point: Array) -> Array:
    """The constraints', by forward differences, or backward ones where those fail."""
    here = np.array(evaluate(point.tolist())[1])
    steps, columns = np.diag(_DIFFERENCE_STEP * np.maximum(np.abs(point), 1)), []
    expect((point + step).tolist() for step in steps)
    for step in steps:
        for moved in (point + step, point - step):
            objective, there = evaluate(moved.tolist())
            if objective < math.inf:
                break
        columns.append((there - here) / (moved - point).sum())
    return np.array(columns).T
