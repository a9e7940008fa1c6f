"""SCIP's parameters: those that we set, and those that a user can change and keep the bound."""

from collections.abc import Mapping
from typing import Any

from bilevel_referee.backends.scip.scaling import DISTANCE, EPSILON
from bilevel_referee.errors import InputError

# A node limit gives the same answer on every run. The time limit does not, and is only there
# because SCIP can loop within one node.
DEFAULTS = {
    "limits/nodes": 2000,
    "limits/time": 20.0,
    "limits/absgap": 1e-7,
    "numerics/epsilon": EPSILON,
    "numerics/sumepsilon": 1e-9,
    "numerics/feastol": 1e-9,
    "numerics/dualfeastol": 1e-9,
    # At its defaults SCIP 10 proves false bounds for formulas as plain as log(y + 2) and
    # y/(y + 2): its distance from a pole counts as 0, and these reductions cut off the optimum.
    "expr/log/minzerodistance": DISTANCE,
    "expr/pow/minzerodistance": DISTANCE,
    "misc/allowstrongdualreds": False,
    "constraints/nonlinear/checkvarlocks": "d",
    "nlhdlr/quotient/enabled": False,
}
# These decide when SCIP stops, where it looks first and what it prints, but not what it cuts off.
_HARMLESS = (
    "limits/",
    "branching/",
    "nodeselection/",
    "heuristics/",
    "randomization/",
    "display/",
    "timing/",
)


def untrusted(options: Mapping[str, Any]) -> list[str]:
    """The names of the options under which a bound may be false."""
    return [
        name
        for name, value in options.items()
        if not name.startswith(_HARMLESS) and DEFAULTS.get(name) != value
    ]


def configure(model: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            model.setParam(name, value)
        except (LookupError, ValueError, TypeError):
            raise InputError(f"SCIP refuses the option '{name}: {value}'") from None
