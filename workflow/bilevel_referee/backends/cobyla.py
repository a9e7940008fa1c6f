"""COBYLA from NLopt, which can cycle for ever within one step on degenerate constraints.

So NLopt always runs in a worker process, which a timer kills within a step that never ends.
The points that it has asked for until then are the same on every run.
"""

import gc
import math
import signal
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

import nlopt
import numpy as np

from bilevel_referee.backends.nlopt_methods import Ask, Minimise, Phases, run_nlopt
from bilevel_referee.methods.counting import BudgetSpent, Ending, Evaluate, Harness, OnBest
from bilevel_referee.methods.merit import violation_of
from bilevel_referee.methods.subproblem import LowerLevel, lower_function
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.usercode.isolation import Crash, Worker, describe_exit

# COBYLA's linear models need finite values, also where an evaluation fails.
_LARGE = 1e30
# COBYLA approaches a boundary from either side, so phase one aims this far within it.
_MARGIN = 1e-9

_idle_workers: list[Worker[str]] = []
# The latest phase one: its arguments, each point with its answer, and why NLopt gave up.
_latest: tuple[str, list[tuple[Point, Sequence[float] | None]], str] = "", [], ""
_freeze_once = cache(gc.freeze)


def cobyla(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    lower_level: LowerLevel | None,
    radius_init: float,
    radius_min: float,
) -> Ending:
    """With linear models of the constraints. If it ends just outside them, it steps back in.

    A message to the worker costs more than evaluating a formula. So with formulas the worker makes
    the whole solve, and its points are then evaluated again here, where they are counted. Without
    formulas, or if the worker was killed and its points are lost, it asks here for each value.
    """
    start, radii = tuple(map(float, start)), (radius_init, radius_min)
    if lower_level:
        worker = _formula_worker(lower_level.problem, lower_level.on_best)
        try:
            points, ending = worker(lower_level.x, lower_level.slack, start, budget, *radii)
        except Crash:
            pass
        else:
            for point in points:
                evaluate(point)
            return ending
    return _solve(_in_worker, evaluate, start, *radii)


def _solve(minimise: Minimise, evaluate: Evaluate, start: Point, *radii: float) -> Ending:
    run = Phases(evaluate, start, *radii)
    if run.best.violation > 0:
        # With a constant objective, what COBYLA minimises is the largest violation.
        phase_one = partial(_unless_repeated, minimise)
        run.phase(phase_one, lambda v: [0.0, *_capped([c + _MARGIN for c in v[1]])])
    if run.best.violation == 0:
        end = run.phase(minimise, lambda v: _capped([v[0], *v[1]]))
        inward = np.array(run.best.point) - end
        for share in (0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 1e-1):
            if violation_of(evaluate((end + share * inward).tolist())) == 0:
                break
    return run.ending


def _capped(values: list[float]) -> list[float]:
    return [value if value < _LARGE else _LARGE for value in values]


def _unless_repeated(minimise: Minimise, ask: Ask, *arguments: Any) -> str:
    """Go through the points of the latest phase one without NLopt, while the answers are the same.

    They are the same to the end wherever g does not depend on x. At the first that differs, NLopt
    starts afresh and is given the answers so far, so that no point is asked for twice.
    """
    global _latest
    key, steps, cause = _latest
    answers = []
    if key == repr(arguments):  # repr tells 0 from −0.
        for point, before in steps:
            answers.append(ask(point))
            if answers[-1] is None:
                return ""
            if answers[-1] != before:
                break
        else:
            return cause
    steps = []

    def recorded(point: Point) -> Sequence[float] | None:
        steps.append((point, answers[len(steps)] if len(steps) < len(answers) else ask(point)))
        return steps[-1][1]

    cause = minimise(recorded, *arguments)
    _latest = repr(arguments), steps, cause
    return cause


@lru_cache(maxsize=1)
def _formula_worker(
    problem: Problem, on_best: OnBest | None
) -> Worker[tuple[list[Sequence[float]], Ending]]:
    """A worker that makes a whole solve, and gives the points that it tried, in order."""

    def solve(
        x: Point, slack: tuple[float, ...], start: Point, budget: int, *radii: float
    ) -> tuple[list[Sequence[float]], Ending]:
        function = lower_function(problem.lower, x, slack)
        harness = Harness(function, start, budget, on_best=on_best, integer=problem.y_integer)
        points = []

        def evaluate(point: Sequence[float]) -> Values:
            points.append(point)
            return harness.evaluate(point)

        with suppress(BudgetSpent):
            return points, _solve(_timed, evaluate, start, *radii)
        return points, Ending()

    return Worker(solve, math.inf)


def _in_worker(ask: Ask, *arguments: Any) -> str:
    """One phase in a worker, which calls `ask` in this process for each point."""
    worker = _idle_workers.pop() if _idle_workers else Worker(_timed, math.inf)
    try:
        cause = worker(*arguments, callback=ask)
    except Crash as crash:
        if crash.cause != describe_exit(-signal.SIGVTALRM):
            raise
        cause = "was stopped, as it cycled within a step"
    _idle_workers.append(worker)
    return cause


def _timed(ask: Ask, start: Point, count: int, *radii: float) -> str:
    """One phase in this process, which SIGVTALRM kills if a step takes too long."""
    # CPU time, which no load on the machine can stretch, and some hundred times a sound step's.
    limit = 0.1 + 1e-6 * len(start) ** 2 * (len(start) + count)

    def timed(point: Point) -> Sequence[float] | None:
        signal.setitimer(signal.ITIMER_VIRTUAL, limit)
        return ask(point)

    _freeze_once()  # A garbage collection of all that the parent holds would look like a cycle.
    try:
        return run_nlopt(nlopt.LN_COBYLA, timed, start, count, *radii)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
