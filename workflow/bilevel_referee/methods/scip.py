"""SCIP, which solves a lower level globally and so gives a lower bound with its witness."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pyscipopt

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.isolation import silenced
from bilevel_referee.methods.harness import BudgetSpent, Evaluate, Proof, Statement
from bilevel_referee.methods.repair import repair
from bilevel_referee.methods.scip_model import Unsupported, build_model

# A node limit gives the same answer on every run. The time limit does not, and is only there
# because SCIP can loop within one node.
DEFAULTS = {
    "limits/nodes": 2000,
    "limits/time": 20.0,
    "numerics/feastol": 1e-9,
    "limits/absgap": 1e-7,
}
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
    "infeasible": "infeasible lower level",
    "unbounded": "unbounded lower level",
    "inforunbd": "unbounded or infeasible lower level",
}


def scip(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    statement: Statement,
    **options: Any,
) -> Proof:
    """`options` are SCIP's own parameters. Only the checks of its answer count as evaluations."""
    try:
        model, y = build_model(statement)
    except Unsupported as reason:
        return Proof(None, f"unsupported: {reason}")
    _configure(model, {**DEFAULTS, **options})
    try:
        with silenced():  # Its LP solver writes warnings past hideOutput.
            model.optimize()
    except Exception as error:  # PySCIPOpt has no narrower class.
        return Proof(None, f"numerical trouble: {error}")
    status, bound = model.getStatus(), model.getDualbound()
    note = "" if status in ("optimal", "gaplimit") else _NOTES.get(status, f"status {status}")
    if model.getNSols():
        point = [model.getBestSol()[variable] for variable in y]
        with suppress(BudgetSpent):
            _make_witness(evaluate, point, bound, budget, rng, statement)
    return Proof(bound if abs(bound) < model.infinity() else None, note)


def _make_witness(
    evaluate: Evaluate,
    point: list[float],
    bound: float,
    budget: int,
    rng: np.random.Generator,
    statement: Statement,
) -> None:
    objective, constraints = evaluate(point)
    if objective - bound > 1e-12 or max(constraints, default=0) > 0:
        from bilevel_referee.methods.ipopt import ipopt
        from bilevel_referee.problems.derivatives import derivatives_of

        jacobian = partial(derivatives_of(statement.problem).jacobian, statement.x)
        repair(evaluate, np.array(point), lambda y: jacobian(tuple(y.tolist()))[1:])
        ipopt(evaluate, point, budget, rng, statement, **_POLISH)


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
