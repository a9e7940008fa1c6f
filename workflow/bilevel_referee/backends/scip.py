"""SCIP, which solves a lower level globally and so gives a lower bound with its witness."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyscipopt

from bilevel_referee.backends.repair import repair
from bilevel_referee.backends.scip_model import (
    Built,
    Unsupported,
    build_piece,
    build_whole,
    count_kinks,
)
from bilevel_referee.backends.scip_poles import DISTANCE, at_pole
from bilevel_referee.errors import InputError
from bilevel_referee.harness.counting import BudgetSpent, Ending, Evaluate, LowerLevel
from bilevel_referee.plugins.isolation import silenced

# A node limit gives the same answer on every run. The time limit does not, and is only there
# because SCIP can loop within one node.
DEFAULTS = {
    "limits/nodes": 2000,
    "limits/time": 20.0,
    "numerics/feastol": 1e-9,
    "limits/absgap": 1e-7,
    # At its defaults SCIP 10 proves false bounds for formulas as plain as log(y + 2) and
    # y/(y + 2): its distance from a pole counts as 0, and these reductions cut off the optimum.
    "expr/log/minzerodistance": DISTANCE,
    "expr/pow/minzerodistance": DISTANCE,
    "misc/allowstrongdualreds": False,
    "constraints/nonlinear/checkvarlocks": "d",
    "nlhdlr/quotient/enabled": False,
}
# Each doubles the number of models to solve.
MAX_KINKS = 6
# Ipopt must stay in the basin that SCIP found.
_POLISH = {
    "bound_push": 1e-10,
    "slack_bound_push": 1e-10,
    "mu_strategy": "monotone",
    "mu_init": 1e-8,
}
_NOTES = {
    "nodelimit": "node limit",
    "timelimit": "time limit",
    "unbounded": "unbounded lower level",
    "inforunbd": "unbounded or infeasible lower level",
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
    options = {**DEFAULTS, **options}
    try:
        kinks = count_kinks(lower_level)
        if kinks > MAX_KINKS:
            whole = _solve(build_whole(lower_level), lower_level, options)
            note = f"unsupported: over {MAX_KINKS} choices of max or min depend on y"
            pieces = [replace(whole, bound=-math.inf, note=note)]
        else:
            options["limits/time"] /= 2**kinks
            pieces = [
                _solve(build_piece(lower_level, choices), lower_level, options)
                for choices in product((False, True), repeat=kinks)
            ]
    except Unsupported as reason:
        return Ending(None, f"unsupported: {reason}")
    bound = min(piece.bound for piece in pieces)
    if point := min(pieces, key=lambda piece: piece.value).point:
        with suppress(BudgetSpent):
            _make_witness(evaluate, point, bound, budget, rng, lower_level)
    if bound == math.inf:
        return Ending(None, "infeasible lower level")
    note = next((piece.note for piece in pieces if piece.note), "")
    return Ending(bound if bound > -math.inf else None, note)


@dataclass(frozen=True)
class _Piece:
    """SCIP's answer on one model. `bound` is inf if that is infeasible, and `value` at `point`."""

    bound: float
    note: str = ""
    point: list[float] | None = None
    value: float = math.inf


def _solve(built: Built, lower_level: LowerLevel, options: Mapping[str, Any]) -> _Piece:
    model, y = built
    _configure(model, options)
    try:
        with silenced():  # Its LP solver writes warnings past hideOutput.
            model.optimize()
    except Exception as error:  # PySCIPOpt has no narrower class.
        return _Piece(-math.inf, f"numerical trouble: {error}")
    status, bound = model.getStatus(), model.getDualbound()
    if status == "infeasible":
        return _Piece(math.inf)
    note = "" if status in ("optimal", "gaplimit") else _NOTES.get(status, f"status {status}")
    bound = bound if abs(bound) < model.infinity() else -math.inf
    if not model.getNSols():
        return _Piece(bound, note)
    point = [model.getBestSol()[variable] for variable in y]
    if at_pole(lower_level, point):
        bound, note = -math.inf, note or "its best point is at a pole of a formula"
    return _Piece(bound, note, point, model.getPrimalbound())


def _make_witness(
    evaluate: Evaluate,
    point: list[float],
    bound: float,
    budget: int,
    rng: np.random.Generator,
    lower_level: LowerLevel,
) -> None:
    objective, constraints = evaluate(point)
    if objective - bound > 1e-12 or max(constraints, default=0) > 0:
        from bilevel_referee.backends.ipopt import ipopt
        from bilevel_referee.problems.derivatives import derivatives_of

        jacobian = partial(derivatives_of(lower_level.problem).jacobian, lower_level.x)
        repair(evaluate, np.array(point), lambda y: jacobian(tuple(y.tolist()))[1:])
        ipopt(evaluate, point, budget, rng, lower_level, **_POLISH)


def check_options(options: Mapping[str, Any]) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    _configure(model, options)


def _configure(model: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            model.setParam(name, value)
        except (LookupError, ValueError, TypeError):
            raise InputError(f"SCIP refuses the option '{name}: {value}'") from None
