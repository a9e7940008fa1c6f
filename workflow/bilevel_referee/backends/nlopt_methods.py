"""Nelder-Mead from NLopt, and the two phases in which it and COBYLA are run."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import nlopt
import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.direct_search import Incumbent
from bilevel_referee.methods.counting import Ending, Evaluate
from bilevel_referee.methods.merit import violation_of
from bilevel_referee.problems.problem import Point, Values

# Gives the objective and the constraints at a point, or None to stop the algorithm.
Ask = Callable[[Point], Sequence[float] | None]
# Gives why the algorithm gave up, or nothing if it did not.
Minimise = Callable[[Ask, Point, int, float, float], str]


class _Stop(Exception):
    """Ends a phase from within a callback."""


def nelder_mead(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> Ending:
    """Under the extreme barrier, where an infeasible point has the value +inf."""
    simplex = partial(run_nlopt, nlopt.LN_NELDERMEAD)
    run = Phases(evaluate, start, radius_init, radius_min)
    if run.best.violation > 0:
        run.phase(simplex, lambda values: [violation_of(values)])
    if run.best.violation == 0:
        run.phase(simplex, lambda v: [math.inf if v[1] and max(v[1]) > 0.0 else v[0]])
    return run.ending


class Phases:
    """One solve: phase one seeks a feasible point, and phase two lowers the objective from it."""

    def __init__(
        self, evaluate: Evaluate, start: Sequence[float], radius_init: float, radius_min: float
    ) -> None:
        self._radii = radius_init, radius_min
        self.best = Incumbent(evaluate, start)
        self.ending = Ending()  # That of the latest phase.

    def phase(self, minimise: Minimise, merit: Callable[[Values], Sequence[float]]) -> Array:
        """Minimise from the best point, and return the last one tried.

        `merit` gives the objective and the constraints that the algorithm is to see.
        """
        phase_one = self.best.violation > 0
        last: Point = self.best.point
        raised: list[BaseException] = []

        def ask(point: Point) -> Sequence[float] | None:
            nonlocal last
            if not math.isfinite(sum(point)):
                return None
            last = point
            try:
                self.best.improved_by(point)
            except BaseException as error:
                raised.append(error)
                return None
            return None if phase_one and self.best.violation == 0 else merit(self.best.latest)

        cause = minimise(ask, last, len(merit(self.best.values)) - 1, *self._radii)
        self.ending = Ending(note=cause, aborted=bool(cause))
        if raised:
            # Left in the list, it would close a cycle through NLopt that Python cannot collect.
            raise raised.pop()
        return np.array(last)


def run_nlopt(
    algorithm: int, ask: Ask, start: Point, count: int, radius_init: float, radius_min: float
) -> str:
    values: Sequence[float] = ()

    def objective(point: Array, gradient: Array) -> float:
        nonlocal values
        values = ask(tuple(point.tolist())) or ()
        if not values:
            raise _Stop
        return values[0]

    def constraints(result: Array, point: Array, jacobian: Array) -> None:
        # COBYLA asks for these straight after the objective, at the same point.
        result[:] = values[1:]

    solver = nlopt.opt(algorithm, len(start))
    solver.set_min_objective(objective)
    if count:
        solver.add_inequality_mconstraint(constraints, np.zeros(count))
    solver.set_initial_step(radius_init)
    solver.set_xtol_abs(radius_min)
    try:
        # Rounding is what ends a search that has got as far as it can.
        with suppress(_Stop, nlopt.RoundoffLimited):
            solver.optimize(np.array(start))
    except nlopt.runtime_error:
        return f"NLopt failed ({solver.get_errmsg() or 'it gives no reason'})"
    return ""
