"""How far rounding alone may have moved a value of F or of f.

It is relative to the terms that were added up, and not to their sum: x² + y² − 0.5 is no more
exact at 0 than x² + y² is at 0.5. Of a black box, only the sum is known.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bilevel_referee.problems.formula import OPERATIONS
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Level, Point, Problem

# Sixteen times the spacing of floats at 1, which covers a sum of some hundred terms.
RELATIVE_ROUNDING = 2.0**-48


class _Sum(NamedTuple):
    """`size` is what `value` would be if none of its terms cancelled."""

    value: float
    size: float


def rounding_of(problem: Problem, level: Level, x: Point, y: Point, value: float) -> float:
    """At a point where that level's objective has this finite value."""
    size = abs(value)
    if isinstance(problem, FormulaProblem):
        leaves = {"number": _term, "x": lambda i: _term(x[i]), "y": lambda i: _term(y[i])}
        terms = problem.formulas(level)[0].fold(_ALGEBRA | leaves).size
        size = terms if math.isfinite(terms) else size
    return RELATIVE_ROUNDING * size


def _term(value: float) -> _Sum:
    return _Sum(value, abs(value))


def _apply(name: str, *operands: _Sum) -> _Sum:
    """A function's value is one term, so that no pole or jump can make the size huge."""
    value = OPERATIONS[name](*(operand.value for operand in operands))
    first, last = operands[0], operands[-1]
    match name:
        case "+" | "-":
            return _Sum(value, first.size + last.size)
        case "*":
            return _Sum(value, max(first.size * abs(last.value), abs(first.value) * last.size))
        case "/":
            return _Sum(value, first.size / abs(last.value))
        case "negate" | "abs":
            return _Sum(value, first.size)
    return _term(value)


_ALGEBRA: dict[str, Callable[..., _Sum]] = {name: partial(_apply, name) for name in OPERATIONS}
