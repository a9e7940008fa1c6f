"""Nelder-Mead and COBYLA from NLopt, each run in two phases."""

import gc
import math
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import nlopt
import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.direct_search import Incumbent
from bilevel_referee.harness.counting import Ending, Evaluate, violation
from bilevel_referee.plugins.isolation import Crash, Worker, describe_exit
from bilevel_referee.problems.problem import Point, Values

# Gives the objective and the constraints at a point, or None to stop the algorithm.
Ask = Callable[[Point], Sequence[float] | None]
# Gives why the algorithm gave up, or nothing if it did not.
Minimise = Callable[[Ask, Point, int, float, float], str]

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
) -> Ending:
    """Under the extreme barrier, where an infeasible point has the value +inf."""
    simplex = partial(_minimise, nlopt.LN_NELDERMEAD)
    run = _Run(evaluate, start, radius_init, radius_min)
    if run.best.violation > 0:
        run.phase(simplex, lambda values: [_violation(values)])
    if run.best.violation == 0:
        run.phase(simplex, lambda values: [math.inf if _violation(values) else values[0]])
    return run.ending


def cobyla(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> Ending:
    """With linear models of the constraints. If it ends just outside them, it steps back in."""
    run = _Run(evaluate, start, radius_init, radius_min)
    if run.best.violation > 0:
        # With a constant objective, what COBYLA minimises is the largest violation.
        run.phase(_guarded_cobyla, lambda v: [0.0, *(min(c + _MARGIN, _LARGE) for c in v[1])])
    if run.best.violation == 0:
        end = run.phase(_guarded_cobyla, lambda v: [min(value, _LARGE) for value in (v[0], *v[1])])
        inward = np.array(run.best.point) - end
        for share in (0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1e-1):
            if _violation(evaluate((end + share * inward).tolist())) == 0:
                break
    return run.ending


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
        self.ending = Ending()  # That of the latest phase.

    def _remember(self, point: Sequence[float]) -> Values:
        self._last = self._evaluate(point)
        return self._last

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
            return None if phase_one and self.best.violation == 0 else merit(self._last)

        cause = minimise(ask, last, len(merit(self.best.values)) - 1, *self._radii)
        self.ending = Ending(note=cause, aborted=bool(cause))
        if raised:
            # Left in the list, it would close a cycle through NLopt that Python cannot collect.
            raise raised.pop()
        return np.array(last)


def _minimise(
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


_idle_workers: list[Worker[str]] = []


def _guarded_cobyla(ask: Ask, *arguments: Any) -> str:
    """NLopt's COBYLA can cycle for ever within one step, on degenerate constraints.

    So it runs in another process, and is stopped within a step that never ends.
    The points that it has asked for until then are the same on every run.
    """
    worker = _idle_workers.pop() if _idle_workers else Worker(_timed_cobyla, math.inf)
    try:
        cause = worker(*arguments, callback=ask)
    except Crash as crash:
        if crash.cause != describe_exit(-signal.SIGVTALRM):
            raise
        cause = "was stopped, as it cycled within a step"
    _idle_workers.append(worker)
    return cause


def _timed_cobyla(ask: Ask, start: Point, count: int, *radii: float) -> str:
    # CPU time, which no load on the machine can stretch, and some hundred times a sound step's.
    limit = 0.1 + 1e-6 * len(start) ** 2 * (len(start) + count)

    def timed(point: Point) -> Sequence[float] | None:
        signal.setitimer(signal.ITIMER_VIRTUAL, limit)
        return ask(point)

    gc.freeze()  # Or a collection of all that the parent holds could pass for a long step.
    return _minimise(nlopt.LN_COBYLA, timed, start, count, *radii)
