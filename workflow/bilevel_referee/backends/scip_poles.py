"""SCIP leaves out the points very near a pole, so an optimum that it finds there proves nothing."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from bilevel_referee.harness.counting import LowerLevel
from bilevel_referee.problems.formula import OPERATIONS

# How near to 0 SCIP lets a logarithm's argument, a divisor or the base of a negative power come.
DISTANCE = 1e-8

# A value, and whether it depends on y.
_Term = tuple[float, bool]


def at_pole(lower_level: LowerLevel, y: Sequence[float]) -> bool:
    """Whether y is at the edge of what SCIP searches, so that f may fall further beyond it."""
    near: list[bool] = []

    def apply(name: str, *operands: _Term) -> _Term:
        values = [value for value, _ in operands]
        if name in ("log", "log10", "/") or (name == "^" and values[1] < 0):
            value, varies = operands[name == "/"]
            near.append(varies and abs(value) < 10 * DISTANCE)
        try:
            result = OPERATIONS[name](*values)
        except (ArithmeticError, ValueError):
            result = math.nan
        return result, any(varies for _, varies in operands)

    algebra: dict[str, Callable[..., _Term]] = {
        **{name: partial(apply, name) for name in OPERATIONS},
        "number": lambda value: (value, False),
        "x": lambda index: (lower_level.x[index], False),
        "y": lambda index: (y[index], True),
    }
    for formula in lower_level.problem.lower_formulas:
        formula.fold(algebra)
    return any(near)
