"""Nelder-Mead and COBYLA from NLopt, each run in two phases."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import nlopt
import numpy as np
from numpy.typing import NDArray

from bilevel_referee.methods.direct_search import Incumbent
from bilevel_referee.methods.harness import Evaluate, violation
from bilevel_referee.problems.problem import Point, Values

Array = NDArray[np.float64]

# COBYLA's linear models need finite values, also where an evaluation fails.
_LARGE = 1e30
# COBYLA approaches a boundary from either side, so phase one aims this far within it.
_MARGIN = 1e-9


class _Stop(Exception):
    """Ends a phase from within a callback."""


def nelder_mead(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> None:
    """Under the extreme barrier, where an infeasible point has the value +inf."""
    run = _Run(evaluate, start, radius_init, radius_min)
    if run.best.violation > 0:
        run.phase(nlopt.LN_NELDERMEAD, _violation)
    if run.best.violation == 0:
        run.phase(nlopt.LN_NELDERMEAD, lambda v: math.inf if _violation(v) else v[0])


def cobyla(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> None:
    """With linear models of the constraints. If it ends just outside them, it steps back in."""
    run = _Run(evaluate, start, radius_init, radius_min)
    if run.best.violation > 0:
        # With a constant objective, what COBYLA minimises is the largest violation.
        run.phase(nlopt.LN_COBYLA, lambda values: 0.0, _MARGIN)
    if run.best.violation == 0:
        end = run.phase(nlopt.LN_COBYLA, lambda values: min(values[0], _LARGE), 0.0)
        inward = np.array(run.best.point) - end
        for share in (0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1e-1):
            if _violation(evaluate((end + share * inward).tolist())) == 0:
                break


def _violation(values: Values) -> float:
    return violation(values[1]) if values[0] < math.inf else math.inf


class _Run:
    def __init__(
        self, evaluate: Evaluate, start: Sequence[float], radius_init: float, radius_min: float
    ) -> None:
        self._evaluate = evaluate
        self._radii = radius_init, radius_min
        self._last: Values = math.inf, ()
        self.best = Incumbent(self._remember, start)

    def _remember(self, point: Sequence[float]) -> Values:
        self._last = self._evaluate(point)
        return self._last

    def phase(
        self, algorithm: int, merit: Callable[[Values], float], margin: float | None = None
    ) -> Array:
        """Minimise from the best point, and return the last one tried.

        The algorithm sees the constraints, raised by `margin`, unless that is None.
        """
        phase_one = self.best.violation > 0
        last: Point = self.best.point

        def objective(point: Array, gradient: Array) -> float:
            nonlocal last
            if not math.isfinite(sum(trial := tuple(point.tolist()))):
                raise _Stop
            last = trial
            self.best.improved_by(trial)
            if phase_one and self.best.violation == 0:
                raise _Stop
            return merit(self._last)

        def constraints(result: Array, point: Array, jacobian: Array) -> None:
            # COBYLA asks for these straight after the objective, at the same point.
            result[:] = [min(value + (margin or 0), _LARGE) for value in self._last[1]]

        solver = nlopt.opt(algorithm, len(last))
        solver.set_min_objective(objective)
        if margin is not None and (count := len(self.best.values[1])):
            solver.add_inequality_mconstraint(constraints, np.zeros(count))
        solver.set_initial_step(self._radii[0])
        solver.set_xtol_abs(self._radii[1])
        # NLopt's statuses say how it stopped, and the harness has the best point in any case.
        with suppress(_Stop, nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(np.array(last))
        return np.array(last)
