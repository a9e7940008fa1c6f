"""The bounds that formulas imply: each constraint a·v + b ≤ 0 in one variable v gives one."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from bilevel_referee.problems.formula import FUNCTIONS, OPERATIONS, Formula
from bilevel_referee.problems.ranges import Ranges

# The coefficient of each variable, such as ("y", 0), and of _ONE. None if it is not linear.
_Linear = dict[tuple[str, int], float] | None
_ONE = ("", 0)
# −b/a may break its own constraint by rounding, and is moved inward by up to this many floats.
_MOST_NUDGES = 8


def implied_bounds(constraints: Sequence[Formula], letter: str, size: int) -> Ranges:
    """The bounds that these constraints give to the `size` entries of x or of y."""
    lows, highs = [-math.inf] * size, [math.inf] * size
    for formula in constraints:
        terms = formula.fold(_ALGEBRA) or {}
        constant = terms.pop(_ONE, 0.0)
        used = [(variable, slope) for variable, slope in terms.items() if slope]
        if len(used) != 1:
            continue
        (name, index), slope = used[0]
        if name == letter and math.isfinite(slope) and math.isfinite(edge := -constant / slope):
            edge = _inside(formula, (name, index), edge, -slope * math.inf) + 0.0
            if slope < 0:
                lows[index] = max(lows[index], edge)
            else:
                highs[index] = min(highs[index], edge)
    # Where no value meets both, as for 3·y = 0.7, those between them come nearest.
    return tuple((min(pair), max(pair)) for pair in zip(lows, highs))


def _inside(formula: Formula, variable: tuple[str, int], edge: float, inward: float) -> float:
    """The first float from `edge` at which the constraint holds as we evaluate it."""
    value = edge

    def entry(letter: str, index: int) -> float:
        return value if (letter, index) == variable else 0.0

    algebra = {**OPERATIONS, "number": float, "x": partial(entry, "x"), "y": partial(entry, "y")}
    for _ in range(_MOST_NUDGES):
        if formula.fold(algebra) <= 0:
            return value
        value = math.nextafter(value, inward)
    return edge


def _constant(terms: _Linear) -> float | None:
    return terms[_ONE] if terms and terms.keys() == {_ONE} else None


def _scaled(terms: _Linear, factor: float | None) -> _Linear:
    return None if terms is None or factor is None else {k: v * factor for k, v in terms.items()}


def _sum(left: _Linear, right: _Linear) -> _Linear:
    """In place, or a long sum would take quadratic time."""
    if left is None or right is None:
        return None
    for key, value in right.items():
        left[key] = left.get(key, 0.0) + value
    return left


def _quotient(left: _Linear, right: _Linear) -> _Linear:
    divisor = _constant(right)
    return {key: value / divisor for key, value in left.items()} if left and divisor else None


_ALGEBRA: dict[str, Callable[..., _Linear]] = {
    **dict.fromkeys(FUNCTIONS, lambda *operands: None),
    "number": lambda value: {_ONE: value},
    "x": lambda index: {("x", index): 1.0},
    "y": lambda index: {("y", index): 1.0},
    "negate": lambda terms: _scaled(terms, -1.0),
    "+": _sum,
    "-": lambda left, right: _sum(left, _scaled(right, -1.0)),
    "*": lambda left, right: _scaled(left, _constant(right)) or _scaled(right, _constant(left)),
    "/": _quotient,
    "^": lambda base, exponent: base if _constant(exponent) == 1 else None,
}
