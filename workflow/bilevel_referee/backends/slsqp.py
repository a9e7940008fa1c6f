"""SciPy's SLSQP (Kraft): sequential quadratic programming, here on counted differences."""

import math
import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import (
    BudgetSpent,
    Ending,
    Evaluate,
    Expect,
    expect_nothing,
    too_few_for_a_step,
)
from bilevel_referee.methods.differences import LOWER_STEP, UPPER_STEP

# The statuses of a solve that converged (0), could get no further (8) or ran out of iterations (9).
_FINISHED = (0, 8, 9)


def slsqp(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    x: Array | None,
    tol: float,
    difference_step: float | None,
    expect: Expect = expect_nothing,
) -> Ending:
    model = _Model(evaluate, expect, np.clip(start, *bounds.T), bounds)
    model.step = difference_step or (UPPER_STEP if x is None else LOWER_STEP)
    if not model.free.any():
        return Ending()
    if model.fails_at_start:
        return Ending(note="the evaluation at its start fails", aborted=True)
    rows = {"type": "ineq", "fun": lambda v: -model.values(v)[1:]}
    rows["jac"] = lambda v: -model.slopes(v)[1:]
    try:
        with warnings.catch_warnings(action="ignore"):  # SciPy warns when it clips a step.
            result = minimize(
                lambda v: model.values(v)[0],
                model.start[model.free],
                jac=lambda v: model.slopes(v)[0].copy(),
                method="SLSQP",
                bounds=Bounds(*bounds[model.free].T),
                constraints=[rows] if model.has_general_constraints else [],
                options={"ftol": tol, "maxiter": min(budget, 10**9)},
            )
    except BudgetSpent:
        return too_few_for_a_step(budget) if budget < model.free.sum() + 2 else Ending()
    if result.status in _FINISHED:
        return Ending()
    return Ending(note=f"SLSQP gave up ({result.message})", aborted=True)


class _Model:
    """The objective and then the constraints, as functions of the variables that are not fixed."""

    step: float

    def __init__(self, evaluate: Evaluate, expect: Expect, start: Array, bounds: Array) -> None:
        self.start, self.free = start, bounds[:, 0] < bounds[:, 1]
        self._evaluate, self._expect, self._bounds = evaluate, expect, bounds[self.free]
        objective, constraints = evaluate(start.tolist())
        self.fails_at_start = objective == math.inf
        # Each finite bound is a constraint too. If there are no others, SLSQP need model none.
        self.has_general_constraints = len(constraints) > int(np.isfinite(bounds).sum())
        first = np.array([objective, *constraints])
        self._poor = first + 10 * np.maximum(abs(first), 1)

    def values(self, own: Array) -> Array:
        """A failed evaluation is made to look poor, so that the line search backs off from it."""
        found = self._at(own)
        return self._poor if found is None else found

    def slopes(self, own: Array) -> Array:
        """Forward differences, or backward ones where a bound or a failure is in the way."""
        own = np.clip(own, *self._bounds.T)
        here = self.values(own)
        slopes = np.zeros((len(here), len(own)))
        sides = [self._sides(own, index) for index in range(len(own))]
        self._expect(self._whole(points[0]) for points in sides if points)
        for index, points in enumerate(sides):
            for point in points:
                if (there := self._at(point)) is not None:
                    slopes[:, index] = (there - here) / (point[index] - own[index])
                    break
        return slopes

    def _sides(self, own: Array, index: int) -> list[Array]:
        """The points a step ahead and a step behind along that variable, if within its bounds."""
        value, (low, high) = own[index], self._bounds[index]
        step = min(self.step * max(1, abs(value)), (high - low) / 2)
        ends = [end for end in (value + step, value - step) if low <= end <= high and end != value]
        return [np.where(np.arange(len(own)) == index, end, own) for end in ends]

    def _whole(self, own: Array) -> list[float]:
        """With the fixed variables too."""
        point = self.start.copy()
        point[self.free] = np.clip(own, *self._bounds.T)
        entries: list[float] = point.tolist()
        return entries

    def _at(self, own: Array) -> Array | None:
        objective, constraints = self._evaluate(self._whole(own))
        return np.array([objective, *constraints]) if objective < math.inf else None
