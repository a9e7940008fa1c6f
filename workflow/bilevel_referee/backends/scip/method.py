"""SCIP, which solves a lower level globally and so gives a lower bound with its witness.

Two defences keep the bound true. SCIP gets only scaled models (bound.py), and a search that
does not use SCIP then tries to get below the bound (search.py).
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyscipopt

from bilevel_referee.arrays import Array
from bilevel_referee.backends.ipopt.method import run_ipopt
from bilevel_referee.backends.scip.bound import INFEASIBLE, Prover, is_below
from bilevel_referee.backends.scip.forms import Unsupported, count_kinks, smooth_pieces, whole
from bilevel_referee.backends.scip.options import DEFAULTS, configure, untrusted
from bilevel_referee.backends.scip.points import confirmed_value
from bilevel_referee.backends.scip.search import search
from bilevel_referee.methods.counting import BudgetSpent, Ending, Evaluate
from bilevel_referee.methods.installed import find_ipopt
from bilevel_referee.methods.step_inside import repair
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.derivatives import derivatives_of
from bilevel_referee.problems.problem import Point, Values

_BEATEN = "a feasible point lies below SCIP's bound, which is withdrawn"
# Each doubles the number of models to solve.
MAX_KINKS = 6
# Ipopt must stay in the basin that SCIP found.
_POLISH = {
    "bound_push": 1e-10,
    "slack_bound_push": 1e-10,
    "mu_strategy": "monotone",
    "mu_init": 1e-8,
}


def scip(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    lower_level: LowerLevel,
    **options: Any,
) -> Ending:
    """`options` are SCIP's own parameters. Only the checks of its answer count as evaluations."""
    try:
        prover, ending = _prove(lower_level, options)
        bound = -math.inf if ending.bound is None else ending.bound
        found = search(lower_level, _starts(prover, lower_level), bound)
    except Unsupported as reason:
        return Ending(None, f"unsupported: {reason}")
    except OverflowError:
        return Ending(None, "unsupported: a coefficient is too large for floating point")
    except RecursionError:
        return Ending(None, "unsupported: a formula is nested too deeply")
    witness = _Witness(evaluate, lower_level)
    with suppress(BudgetSpent):
        witness.make(prover.point, found, bound, budget)
    if found and ending.note == INFEASIBLE:
        return Ending(None, "SCIP finds no feasible point, although our own evaluation does")
    for point in filter(None, (found, witness.point)):
        if ending.bound is None:
            break
        value = confirmed_value(lower_level, point)
        if is_below(value, ending.bound) or prover.is_refuted_by(point):
            return replace(ending, bound=None, note="; ".join(filter(None, (ending.note, _BEATEN))))
        ending = replace(ending, bound=min(ending.bound, value))
    return ending


def check_options(options: Mapping[str, Any]) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    configure(model, options)


def _prove(lower_level: LowerLevel, options: Mapping[str, Any]) -> tuple[Prover, Ending]:
    """Where no bound could be trusted, SCIP still solves once, for the sake of a witness."""
    refusal, smooth = "", count_kinks(lower_level) <= MAX_KINKS
    if not smooth:
        refusal = f"unsupported: over {MAX_KINKS} choices of max or min depend on y"
    elif names := untrusted(options):
        refusal = f"a bound may be false with the option {names[0]}"
    pieces = list(smooth_pieces(lower_level)) if smooth else [whole(lower_level)]
    prover = Prover(lower_level, pieces, {**DEFAULTS, **options})
    stopped = prover.solve_pieces()
    if refusal:
        return prover, replace(stopped or Ending(), bound=None, note=refusal)
    if stopped:
        return prover, stopped
    return prover, prover.close_gap(
        lambda: search(lower_level, _starts(prover, lower_level), -math.inf)
    )


def _starts(prover: Prover, lower_level: LowerLevel) -> list[Point]:
    return list(filter(None, (prover.point, lower_level.problem.y0)))


class _Witness:
    """Makes the counted evaluations. `point` is the best feasible one, and `value` its f."""

    def __init__(self, evaluate: Evaluate, lower_level: LowerLevel) -> None:
        self.point: Point | None = None
        self.value = math.inf
        self._evaluate = evaluate
        self._lower_level = lower_level

    def make(self, proposed: Point | None, found: Point | None, bound: float, budget: int) -> None:
        """SCIP proposed one point, and the search found the other. SCIP's wins a tie."""
        if found:
            rival = confirmed_value(self._lower_level, proposed) if proposed else math.inf
            # First, so that the smallest budget still leaves it in the response.
            if confirmed_value(self._lower_level, found) < rival - 1e-12:
                self._try(found)
        if proposed:
            self._try(proposed)
            if not (self.value - bound <= 1e-12 or all(self._lower_level.problem.y_integer)):
                self._polish(proposed, budget)

    def _polish(self, point: Point, budget: int) -> None:
        """In its continuous variables."""
        integer = self._lower_level.problem.y_integer
        lower_level = replace(self._lower_level, fixed=integer)
        jacobian = partial(derivatives_of(lower_level.problem).jacobian, lower_level.x)

        def slopes(y: Array) -> Array:
            return np.where(integer, 0.0, jacobian(tuple(y.tolist()))[1:])

        with np.errstate(all="ignore"):
            repair(self._try, np.array(point), slopes)
            if find_ipopt():
                run_ipopt(self._try, point, budget, lower_level, _POLISH, is_polish=True)

    def _try(self, point: Sequence[float]) -> Values:
        f, g = values = self._evaluate(point)
        if f < self.value and max(g, default=0) <= 0:
            self.point, self.value = tuple(map(float, point)), f
        return values
