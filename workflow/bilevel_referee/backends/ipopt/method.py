"""Ipopt, with exact derivatives from formulas, or central differences without them."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from sys import float_info
from types import ModuleType
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.ipopt.spare_variables import WithSpareVariables
from bilevel_referee.errors import InputError
from bilevel_referee.methods.counting import (
    BudgetSpent,
    Ending,
    Evaluate,
    Expect,
    expect_nothing,
    too_few_for_a_step,
)
from bilevel_referee.methods.installed import find_ipopt
from bilevel_referee.methods.step_inside import MOST_TRIALS, repair
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.derivatives import derivatives_of
from bilevel_referee.problems.problem import Values
from bilevel_referee.usercode.isolation import Crash

DEFAULTS = {
    "print_level": 0,
    "sb": "yes",
    # A stray ipopt.opt would change answers behind the cache's back.
    "option_file_name": "",
    # By default Ipopt relaxes every constraint, and then can revoke nothing at eps_feas = 0.
    "bound_relax_factor": 0.0,
    "tol": 1e-10,
    "mu_strategy": "adaptive",
}
# Wide enough for an upper level, whose values carry the noise of inexact lower-level solves.
_DIFFERENCE_STEP = 1e-4
# How far a start without a derivative is moved. Ipopt itself moves one this far off a bound.
_NUDGE = 1e-2
# Evaluations kept back from the iterations, so that the last iterate can still be repaired.
_RESERVE = MOST_TRIALS + 1
# The statuses of a solve that converged (0, 1, 6), could get no further (3), or reached its limit
# of iterations (−1) or our budget (5). With any other, Ipopt gave up.
_FINISHED = (0, 1, 3, 5, 6, -1)
_CONVERGED, _OUR_BUDGET = (0, 1), 5
_TIMED_OUT = (-4, -5)
# From this status down, Ipopt could not work with the problem or the options at all.
_ERRORS = -10
# Ipopt's solution is lost if its best feasible point is worse by this share of max(1, |f|).
_LOST = 1e-4
_OUTSIDE = "its solution breaks g by rounding, as is usual with equalities: set eps_feas above 0"


def ipopt(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    lower_level: LowerLevel | None,
    expect: Expect = expect_nothing,
    **options: Any,
) -> Ending:
    """`options` are Ipopt's own. With formulas, a gradient or a Hessian counts n_y evaluations."""
    try:
        return run_ipopt(evaluate, start, budget, lower_level, options, expect=expect)
    except BudgetSpent:
        return too_few_for_a_step(budget)


def run_ipopt(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    lower_level: LowerLevel | None,
    options: Mapping[str, Any],
    is_polish: bool = False,
    expect: Expect = expect_nothing,
) -> Ending:
    """With `is_polish` the start is optimal already, and need only be made to meet g exactly."""
    point = np.array(start, dtype=float)
    model = _Exact(evaluate, point, lower_level) if lower_level else _Differenced(evaluate, point)
    model.expect = expect
    model.allowance = budget - _RESERVE - 3 * len(point)
    lacking = len(model.equalities) + 1 - int((model.low < model.high).sum())
    if model.equalities and lacking > 0 and not is_polish:
        end, result = _solve(WithSpareVariables(model, lacking), options)
        end = end[: len(point)]
    else:
        end, result = _solve(model, options)
    if isinstance(model.raised, BudgetSpent) and model.steps:
        return Ending()
    if model.raised:
        raise model.raised
    if np.isfinite(end).all():
        with suppress(BudgetSpent):
            repair(model.evaluate, end, lambda at: model.slopes(at)[1:])
    status = result["status"]
    if status == _OUR_BUDGET and not model.steps:
        return too_few_for_a_step(budget)
    is_lost = model.least - model.latest > _LOST * max(1, abs(model.least))
    if status in _CONVERGED and is_lost:
        return Ending(note=_OUTSIDE, aborted=True)
    if status in _FINISHED:
        return Ending()
    cause = result["status_msg"].decode().partition(". ")[0].partition(";")[0].rstrip(".")
    return Ending(
        note=f"stopped with status {status} ({cause})", aborted=True, timed_out=status in _TIMED_OUT
    )


def _solve(
    model: "_Differenced | WithSpareVariables", options: Mapping[str, Any]
) -> tuple[Array, dict[str, Any]]:
    problem_class, _ = _library()
    row_lows = [0.0 if row in model.equalities else -np.inf for row in model.rows]
    limits = model.low, model.high, row_lows, [0.0] * len(model.rows)
    with closing(problem_class(len(model.start), len(model.rows), model, *limits)) as solver:
        for name, value in {**DEFAULTS, **options}.items():
            _set_option(solver, name, value)
        end, result = solver.solve(model.start)
    return end, result


def check_options(options: Mapping[str, Any]) -> None:
    """Solve a toy problem, since Ipopt looks for a linear solver, say, only when it starts."""
    model = _Differenced(lambda point: (point[0] ** 2, ()), np.ones(1))
    model.allowance = 10
    if options.get("hessian_approximation") == "exact":  # The toy has no Hessian.
        options = {**options, "hessian_approximation": "limited-memory"}
    if _solve(model, options)[1]["status"] <= _ERRORS:
        raise Crash("Ipopt cannot start")


def _set_option(solver: Any, name: str, value: Any) -> None:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    # Users write 0 for a real and 1e3 for a whole number, and Ipopt takes only the declared type.
    is_whole = isinstance(value, int | float) and abs(value) <= float_info.max and value % 1 == 0
    for spelling in (value, int(value), float(value)) if is_whole else (value,):
        with suppress(TypeError, OverflowError):
            solver.add_option(name, spelling)
            return
    raise InputError(f"Ipopt refuses the option '{name}: {value}'")


class _Differenced:
    """Ipopt's callbacks. `rows` are the constraints that Ipopt gets as general ones."""

    def __init__(self, evaluate: Evaluate, start: Array) -> None:
        self.start = start
        # The objective at the best feasible point so far, and at the latest of Ipopt's own.
        self.least = self.latest = math.inf
        self._evaluate = evaluate
        self.expect: Expect = expect_nothing
        self._points: set[bytes] = set()
        self._charged = 0
        self.allowance = self.steps = 0
        self._slopes: dict[bytes, Array] = {}
        self.raised: BaseException | None = None
        self.rows = list(range(len(self.evaluate(start.tolist())[1])))
        self.equalities: set[int] = set()
        self.low = np.full(len(start), -np.inf)
        self.high = np.full(len(start), np.inf)

    def evaluate(self, point: Sequence[float]) -> Values:
        objective, constraints = values = self._evaluate(point)
        if max(constraints, default=0) <= 0:
            self.least = min(self.least, objective)
        return values

    def values(self, point: Array) -> Array:
        self._points.add(point.tobytes())
        objective, constraints = self.evaluate(point.tolist())
        return np.array((objective, *constraints))

    def slopes(self, point: Array) -> Array:
        key = point.tobytes()
        if key not in self._slopes:
            self._slopes[key] = self._differentiate(point)
        return self._slopes[key]

    def _differentiate(self, point: Array) -> Array:
        steps = np.diag(_DIFFERENCE_STEP * np.maximum(np.abs(point), 1))
        with np.errstate(all="ignore"):
            self.expect(end.tolist() for step in steps for end in (point + step, point - step))
            rises = [self.values(point + step) - self.values(point - step) for step in steps]
            slopes: Array = np.array(rises).T / (2 * steps.diagonal())
        return slopes

    def _answer(self, function: Any, *arguments: Any) -> Array:
        """Ipopt backs off from a failed evaluation. Any exception waits until it has stopped."""
        if self.raised is None:
            try:
                result: Array = function(*arguments)
                if np.isfinite(result).all():
                    return result
            except BaseException as error:
                self.raised = error
        _, no_value = _library()
        raise no_value

    def objective(self, point: Array) -> float:
        self.latest = float(self._answer(self.values, point)[0])
        return self.latest

    def constraints(self, point: Array) -> Array:
        return self._answer(self.values, point)[1:][self.rows]

    def gradient(self, point: Array) -> Array:
        return np.array(self._answer(self.slopes, point)[0])

    def jacobian(self, point: Array) -> Array:
        return self._answer(self.slopes, point)[1:][self.rows].ravel()

    def intermediate(self, phase: int, iteration: int, *progress: Any) -> bool:
        self.steps = max(self.steps, iteration)
        return self.raised is None and len(self._points) + self._charged < self.allowance


class _Exact(_Differenced):
    """Tells Ipopt which constraints are bounds and which pairs are equalities."""

    def __init__(self, evaluate: Evaluate, start: Array, lower_level: LowerLevel) -> None:
        super().__init__(evaluate, start)
        self._lower_level, self._fixed = lower_level, np.flatnonzero(lower_level.fixed)
        self._derivatives = derivatives_of(lower_level.problem)
        if np.isfinite(self.values(start)).all() and not np.isfinite(self.slopes(start)).all():
            self.start = self._smooth_point(start)
        handled = self._take_bounds(self.start)
        for first, second in self._derivatives.opposites:
            if first not in handled and lower_level.slack[first] == lower_level.slack[second] == 0:
                self.equalities.add(first)
                handled.add(second)
        self.rows = [row for row in self.rows if row not in handled]
        self.low[self._fixed] = self.high[self._fixed] = start[self._fixed]

    def _charge(self, evaluations: int) -> None:
        self._lower_level.charge(evaluations)
        self._charged += evaluations

    def _smooth_point(self, start: Array) -> Array:
        """A point near a start that has no derivative, such as 0 for a square root."""
        step = _NUDGE * np.maximum(np.abs(start), 1)
        step[self._fixed] = 0
        for moved in (start + step, start - step):
            if np.isfinite(self.values(moved)).all() and np.isfinite(self.slopes(moved)).all():
                return moved
        return start

    def _take_bounds(self, start: Array) -> set[int]:
        values, slopes = self.values(start)[1:], self.slopes(start)[1:]
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            return set()
        # One that no y can change would only leave Ipopt without an interior.
        handled = {row for row in self.rows if row in self._derivatives.constant}
        for row, index in self._derivatives.bounds.items():
            slope = slopes[row, index]
            edge = start[index] - values[row] / slope if slope else 0.0
            if slope > 0:
                self.high[index] = min(self.high[index], edge)
            elif slope < 0:
                self.low[index] = max(self.low[index], edge)
            handled.add(row)
        self.low = np.minimum(self.low, self.high)
        return handled

    def _differentiate(self, point: Array) -> Array:
        self._charge(len(point))
        slopes = np.array(self._derivatives.jacobian(self._lower_level.x, tuple(point.tolist())))
        slopes[:, self._fixed] = 0
        return slopes

    def _curvature(self, point: Array, multipliers: Array, factor: float) -> Array:
        self._charge(len(point))
        weights = np.zeros(1 + len(self._lower_level.slack))
        weights[0], weights[1:][self.rows] = factor, multipliers
        y = tuple(point.tolist())
        return self._derivatives.hessian(self._lower_level.x, y, tuple(weights.tolist()))

    def hessian(self, point: Array, multipliers: Array, factor: float) -> Array:
        return self._answer(self._curvature, point, multipliers, factor)


def _library() -> tuple[Any, type[Exception]]:
    """cyipopt's Problem or a class like it, and what a callback raises where it has no value."""
    if isinstance(cyipopt := find_ipopt(), ModuleType):
        return cyipopt.Problem, cyipopt.CyIpoptEvaluationError
    from bilevel_referee.backends.ipopt import c_interface

    return c_interface.Problem, c_interface.Failed
