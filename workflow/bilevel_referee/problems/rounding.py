"""How far rounding alone may have moved a value of F or of f.

It comes from the terms that were added up, and not from their sum: x² + y² − 0.5 is no more exact
at 0 than x² + y² is at 0.5. Of a black box, only the sum is known.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from bilevel_referee.problems.formula import OPERATIONS
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, moved

# Sixteen times the spacing of floats at 1, which covers a sum of some hundred terms.
RELATIVE_ROUNDING = 2.0**-48
# The most that one operation rounds, as a share of its result.
_UNIT = 2.0**-53
# A function's slope is taken over this many times its operand's error, which alone would be lost.
_STRETCH = 1024


class _Sum(NamedTuple):
    """`size` is what `value` would be if none of its terms cancelled."""

    value: float
    size: float


def rounding_of_F(problem: Problem, x: Point, y: Point, F: float) -> float:
    """At a point where the problem gives the finite value F."""
    size = abs(F)
    if isinstance(problem, FormulaProblem):
        leaves = {"number": _term, "x": lambda i: _term(x[i]), "y": lambda i: _term(y[i])}
        terms = problem.upper_formulas[0].fold(_ALGEBRA | leaves).size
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


def rounding_of_f(problem: Problem, x: Point, y: Point, f: float) -> float:
    """The gap that rounding alone can open between this finite f and another like it.

    A gap within it revokes nothing, so it must be tight. It follows the error of each operation,
    and takes x and y as exact: 1e12·|y − x| has no error at y = x, however large its terms are.
    """
    if isinstance(problem, FormulaProblem):
        exact = {"number": lambda v: (v, 0), "x": lambda i: (x[i], 0), "y": lambda i: (y[i], 0)}
        _, error = problem.lower_formulas[0].fold(_WITH_ERROR | exact)
        if math.isfinite(error):
            return 4 * error  # For two values, and twice over, since it is a first-order bound.
    return RELATIVE_ROUNDING * abs(f)


def _with_error(name: str, *operands: tuple[float, float]) -> tuple[float, float]:
    """Each operand, and the result, is a value and a bound on its error."""
    values, errors = zip(*operands)
    value, error = OPERATIONS[name](*values), 0.0
    match name:
        case "+" | "-":
            error = errors[0] + errors[1]
        case "*":
            error = errors[0] * abs(values[1]) + errors[1] * abs(values[0])
        case "negate" | "abs" | "max" | "min":
            return value, max((e for v, e in operands if abs(v) == abs(value)), default=0.0)
        case "floor":
            return value, 0.0
        case _:
            for index, own in enumerate(errors):
                with suppress(ArithmeticError, ValueError):
                    near = moved(values, index, values[index] + _STRETCH * own)
                    error += abs(OPERATIONS[name](*near) - value) / _STRETCH if own else 0
    return value, error + _UNIT * abs(value)


_WITH_ERROR: dict[str, Callable[..., tuple[float, float]]] = {
    name: partial(_with_error, name) for name in OPERATIONS
}


def largest_sizes(rows: Iterable[Sequence[float]]) -> list[float]:
    """For each output of several evaluations, its largest finite size."""
    return [max(map(abs, filter(math.isfinite, own)), default=0.0) for own in zip(*rows)]


def power_of_ten_above(gap: float) -> float:
    """The least that is not below this gap, for advice on eps_obj."""
    return float(f"1e{math.ceil(math.log10(gap))}")
