"""Interval arithmetic, rounded outward: the values of one atom, and those left to its operands."""

import math
from collections.abc import Iterable, Iterator

from bilevel_referee.backends.scip.forms import Atom, Interval

EVERYTHING = (-math.inf, math.inf)
EMPTY = (math.inf, -math.inf)
# Stands for any value that underflows.
TINY = 1e-300
_HUGE = 1e300


def meet(first: Interval, second: Interval) -> Interval:
    return max(first[0], second[0]), min(first[1], second[1])


def saturate(low: float, high: float) -> Interval:
    """Widen an end that is near overflow, so that sums of ends never overflow or give NaN."""
    return (
        min(low, _HUGE) if low >= -_HUGE else -math.inf,
        max(high, -_HUGE) if high <= _HUGE else math.inf,
    )


def magnitude(interval: Interval) -> float:
    return max(-interval[0], interval[1])


def image(atom: Atom, operands: list[Interval]) -> Interval:
    """The atom's values, wherever it is defined on these intervals."""
    low, high = first = operands[0]
    if atom.name == "*":
        corners = [a * b if a and b else 0.0 for a in first for b in operands[1]]
        return _outward(min(corners), max(corners))
    if atom.name == "exp":
        return _outward(_exp(low), max(_exp(high), TINY))
    if atom.name == "log":
        return _outward(_log(low), _log(high)) if high > 0 else EMPTY
    if atom.name in ("sin", "cos"):
        return _wave(atom.name, low, high)
    exponent, parity = _power_of(atom)
    return _hull(
        _signed(parity if sign < 0 else 1, _raised(sizes, exponent))
        for sign, sizes in _sides(first)
        if sign > 0 or parity
    )


def preimage(atom: Atom, result: Interval, operands: list[Interval]) -> list[Interval]:
    """For each operand, an interval outside which the atom cannot have a value in `result`."""
    low, high = result = result[0] - TINY, result[1] + TINY
    if atom.name == "*":
        left, right = operands
        return [_quotient(result, right, left), _quotient(result, left, right)]
    if atom.name == "exp":
        return [_outward(_log(low), _log(high))]
    if atom.name == "log":
        return [_outward(_exp(low), max(_exp(high), TINY))]
    if atom.name in ("sin", "cos"):
        return operands
    exponent, parity = _power_of(atom)
    branches = []
    for sign, factor in ((1, 1), (-1, parity)):
        smallest, largest = _signed(factor, result)
        if factor and largest > 0:
            # Rounding 1 / exponent costs up to 700 units in the last place of a root.
            roots = _outward(*_raised((max(smallest, 0), largest), 1 / exponent), 2e-13)
            branches.append(meet(_signed(sign, roots), operands[0]))
    return [_hull(branches)]


def power(base: float, exponent: float) -> float:
    """Of a base that is not negative. It is inf at a pole, or if it overflows."""
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return math.inf


def _power_of(atom: Atom) -> tuple[float, int]:
    """The exponent of `^` or `abs`, and its sign at a negative base: 0 if it is undefined there."""
    if atom.name == "abs":
        return 1.0, 1
    return atom.number, {0.0: 1, 1.0: -1}.get(atom.number % 2, 0)


def _sides(interval: Interval) -> Iterator[tuple[int, Interval]]:
    """Each sign that occurs in the interval, with the magnitudes that have it."""
    low, high = interval
    if high >= 0:
        yield 1, (max(low, 0.0), high)
    if low < 0:
        yield -1, (max(-high, 0.0), -low)


def _raised(sizes: Interval, exponent: float) -> Interval:
    low, high = sorted(power(size, exponent) for size in sizes)
    return _outward(min(low, _HUGE), max(high, TINY))


def _quotient(result: Interval, divisor: Interval, known: Interval) -> Interval:
    if result[0] <= 0 <= result[1] and divisor[0] <= 0 <= divisor[1]:
        return known
    branches = []
    for sign, sizes in _sides(divisor):
        corners = [_divide(a, b) for a in result for b in sizes]
        branches.append(meet(_signed(sign, _outward(min(corners), max(corners))), known))
    return _hull(branches)


def _divide(value: float, size: float) -> float:
    return value / size if size and math.isfinite(value) else math.copysign(math.inf, value)


def _wave(name: str, low: float, high: float) -> Interval:
    if high - low > 7 or magnitude((low, high)) > 1e12:
        return -1.0, 1.0
    function, first_peak = (math.sin, 0.5) if name == "sin" else (math.cos, 0.0)
    values = [function(low), function(high)]
    rounding = 1e-15 * (1 + magnitude((low, high)))
    start, end = low / math.pi - first_peak - rounding, high / math.pi - first_peak + rounding
    values += [-1.0 if turn % 2 else 1.0 for turn in range(math.ceil(start), math.floor(end) + 1)]
    return meet(_outward(min(values), max(values)), (-1.0, 1.0))


def _signed(sign: int, interval: Interval) -> Interval:
    return interval if sign > 0 else (-interval[1], -interval[0])


def _hull(intervals: Iterable[Interval]) -> Interval:
    least, most = EMPTY
    for low, high in intervals:
        if low <= high:
            least, most = min(least, low), max(most, high)
    return least, most


def _outward(low: float, high: float, error: float = 5e-16) -> Interval:
    return low * (1 - math.copysign(error, low)), high * (1 + math.copysign(error, high))


def _exp(value: float) -> float:
    return math.exp(value) if value < 709 else math.inf


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf
