"""One way down from a start, by SciPy's L-BFGS-B (Byrd, Lu, Nocedal and Zhu)."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from bilevel_referee.arrays import Array
from bilevel_referee.points import as_point
from bilevel_referee.problems.problem import Values

# A change in f below this share of it is only rounding, and below this share of all that a descent
# has gained it is of no account. The second ends a descent whose f tends to 0.
_ROUNDING, _NEGLIGIBLE = 2.0**-51, 1e-24
# A descent has stalled when so many of its steps together gain too little.
_STEPS = 5
# The step that tells a kink from a minimum, as a share of the variables' unit.
_PROBE = 1e-2


class Iterate(NamedTuple):
    """A point with f and its gradient. It may break constraints other than the bounds."""

    y: Array
    f: float
    slope: Array
    is_feasible: bool


class Landscape:
    """The level that is searched.

    unit: A length that suits the variables. It is a power of two, so dividing by it loses no bit.
    """

    def __init__(
        self,
        evaluate: Callable[[Any], Values],
        gradient: Callable[[Any], Array],
        start: Array,
        bounds: Array,
        box: Array,
    ) -> None:
        self.evaluate, self._gradient = evaluate, gradient
        self.low, self.high = np.ascontiguousarray(bounds.T)
        self.is_bounded = bool(np.isfinite(bounds).any())
        widths = box[:, 1] - box[:, 0]
        usual = np.median(widths[widths > 0]) / 20 if widths.any() else 1
        self.unit = _power_of_two(min(usual, max(1, abs(start).max())))

    def within(self, y: Array) -> Array:
        return y.clip(self.low, self.high) if self.is_bounded else y

    def at(self, y: Array) -> Iterate | None:
        """None where f or its gradient fails."""
        f, g = self.evaluate(point := as_point(y))
        if f == math.inf or (slope := self._gradient(point))[0] == math.inf:
            return None
        return Iterate(y, f, slope, max(g, default=0) <= 0)

    def free_slope(self, point: Iterate) -> Array:
        """The gradient, but 0 for each variable that a bound keeps from going down it."""
        y, slope = point.y, point.slope
        if not self.is_bounded:
            return slope
        return np.where(np.where(slope > 0, y <= self.low, y >= self.high), 0, slope)

    def gain_in_sight(self, point: Iterate) -> float:
        """What a step down the gradient should gain, by a parabola through one more value.

        At the end of a descent that is next to nothing if f is smooth. It is not at a kink, at the
        edge of a region where f fails, or where noise has stopped the line search.
        """
        if not (slope := self.free_slope(point)).any():
            return 0.0
        other = self.within(point.y - _PROBE * self.unit * slope / abs(slope).max())
        fall = float(point.slope @ (point.y - other))
        bend = self.evaluate(other)[0] - point.f + fall
        return fall**2 / (4 * bend) if fall / 2 < bend < math.inf else fall


class _Ended(Exception):
    pass


def descend(
    land: Landscape,
    first: Iterate,
    is_done: Callable[[Iterate], bool],
    least_gain: Callable[[float], float] = lambda gained: 0.0,
) -> Iterate:
    """The lowest point, once that `is_done` or the descent has stalled.

    `is_done` sees every point that lowers f. `least_gain` says what a few steps must gain, given
    all that has been gained so far.
    """
    best, slope, levels = first, first.slope, [first.f]
    if is_done(first) or not (steepness := _norm(land.free_slope(first))):
        return first
    # SciPy's first step is then one unit long, whatever the size of f.
    unit, scale = land.unit, _power_of_two(land.unit * steepness)

    def rounding() -> float:
        return _ROUNDING * abs(best.f) + _NEGLIGIBLE * (first.f - best.f)

    def value(scaled: Array) -> float:
        """SciPy asks for the `slope` at the same point next."""
        nonlocal best, slope
        y = land.within(scaled if unit == 1 else scaled * unit)
        change = abs(float(best.slope.dot(y - best.y)))
        if 0 < change <= rounding() / 4:  # No such step can show a gain.
            raise _Ended
        point = best if not change and (y == best.y).all() else land.at(y)
        if point is None:  # It is made to look poor, so that the line search backs off.
            slope = np.zeros(len(y))
            return 10 * max(1, change / scale)
        if point.f < best.f and is_done(best := point):
            raise _Ended
        slope = point.slope * (unit / scale)
        return (point.f - first.f) / scale

    def after_step(_: Array) -> None:
        levels.append(best.f)
        too_little = max(rounding(), least_gain(first.f - best.f))
        if len(levels) > _STEPS and levels[-1 - _STEPS] - best.f <= too_little:
            raise _Ended

    bounds = Bounds(land.low / unit, land.high / unit) if land.is_bounded else None
    options = {"ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9}
    before = math.inf
    with suppress(_Ended):
        # SciPy ends at the first line search that fails. With a fresh memory it may get further.
        while before - best.f > max(rounding(), least_gain(first.f - best.f)):
            before = best.f
            minimize(
                value,
                best.y / unit,
                jac=lambda _: slope,
                method="L-BFGS-B",
                bounds=bounds,
                callback=after_step,
                options=options,
            )
    return best


def _norm(vector: Array) -> float:
    """It neither overflows nor underflows."""
    largest = abs(vector).max()
    return float(largest and largest * np.linalg.norm(vector / largest))


def _power_of_two(value: float) -> float:
    return math.ldexp(0.5, math.frexp(value)[1])
