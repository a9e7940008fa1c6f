"""Judge a point by our own evaluation, without being fooled by rounding."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.formula import OPERATIONS
from bilevel_referee.problems.problem import Point, finite, moved

# What depends on y is a fraction. The rest is a float, as in the model that SCIP gets.
_Number = Fraction | float


def confirmed_value(lower_level: LowerLevel, y: Point) -> float:
    """f at a feasible point, and otherwise inf.

    Far from 0, rounding can make a point seem feasible or low: (y + 1) − y is 0 at y = 1e20. So
    the point must also pass with exact sums and products, and the higher value of f is taken.
    """
    f, g = values = lower_level.relaxed(y)
    if not finite(values) or max(g, default=0) > 0:
        return math.inf
    algebra: dict[str, Callable[..., _Number]] = {
        **{name: partial(_exactly, name) for name in OPERATIONS},
        "number": float,
        "x": lower_level.x.__getitem__,
        "y": lambda index: Fraction(y[index]),
    }
    try:
        exact_f, *exact_g = (float(one.fold(algebra)) for one in lower_level.problem.lower_formulas)
    except (ArithmeticError, ValueError):
        return math.inf
    if any(value > slack + 1e-12 for value, slack in zip(exact_g, lower_level.slack)):
        return math.inf
    return max(f, exact_f)


def near_value(lower_level: LowerLevel, y: Point) -> float:
    """An estimate of f at a feasible point that differs from y in its ninth digit, or else inf."""
    f, g = values = lower_level.relaxed(y)
    if not finite(values):
        return math.inf
    if max(g, default=0) <= 0:
        return confirmed_value(lower_level, y)
    # How far f and each constraint move when every continuous entry of y does.
    reach = [0.0] * (1 + len(g))
    for index, entry in enumerate(y):
        if lower_level.problem.y_integer[index]:
            continue
        new_f, new_g = lower_level.relaxed(moved(y, index, entry + 1e-8 * abs(entry) + 1e-15))
        changes = zip(reach, (new_f, *new_g), (f, *g))
        reach = [so_far + abs(after - before) for so_far, after, before in changes]
    excess = [(value, most) for value, most in zip(g, reach[1:]) if value > 0]
    if not (math.isfinite(sum(reach)) and all(value <= most for value, most in excess)):
        return math.inf
    return f + 4 * reach[0] * max(value / most for value, most in excess)


def _exactly(name: str, *operands: _Number) -> _Number:
    if not any(isinstance(operand, Fraction) for operand in operands):
        return float(OPERATIONS[name](*operands))
    exact = [Fraction(operand) for operand in operands]
    if name == "^" and exact[1].denominator == 1 and abs(exact[1]) <= 16:
        result = exact[0] ** int(exact[1])
    else:
        result = Fraction(OPERATIONS[name](*exact))
    # Nested powers would grow without end.
    return result if result.denominator.bit_length() < 10_000 else Fraction(float(result))
