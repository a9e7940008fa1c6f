"""The lower bound on f that strong convexity gives, and the checks of that declaration.

If f is μ-strongly convex, then for any y and d

    f(y + d) ≥ f(y) + ∇f(y)·d + μ‖d‖²/2.

The least of the right side within the bounds is a bound on f. With none it is f(y) − ‖∇f(y)‖²/2μ.
"""

import math
from itertools import pairwise

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.lbfgs.descent import Iterate, Landscape
from bilevel_referee.errors import BlackBoxError

# Values may fall short of the inequality by this share of its last two terms, since a gradient is
# checked no more finely, and by this share of f, for rounding in a long sum.
_SLIGHT, _ROUNDING = 1e-4, 2.0**-40
# The least step of the check of a bound, as a share of the variables' unit.
_PROBE = 1e-2
# The most points of a descent that are kept for the checks.
_KEPT = 32


class Proof:
    """That of one solve. A shortfall of a tenth of `gap` is not held against μ.

    bound: The highest so far.
    """

    def __init__(self, land: Landscape, mu: float, gap: float, declaration: str) -> None:
        self._land, self._mu, self._gap, self._declaration = land, mu, gap, declaration
        self.bound = -math.inf
        self._kept: list[Iterate] = []
        self._count, self._stride = 0, 1

    def take_in(self, point: Iterate) -> None:
        """Each point that lowers f."""
        step = self._step(point, 1 / self._mu)
        if (bound := self._model(point, step)) > self.bound or not self._count:
            self.bound, self._source = bound, point
        if self._count % self._stride == 0:
            self._kept.append(point)
            if len(self._kept) > _KEPT:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._count, self._last = self._count + 1, point

    def check_descent(self) -> None:
        """A descent's last steps lie along the flattest directions, where a false μ shows."""
        for pair in (*pairwise(self._kept), *((each, self._last) for each in self._kept)):
            for point, other in (pair, pair[::-1]):
                self._check(point, other.y - point.y, other.f)

    def check_bound(self) -> None:
        """Evaluate f where the bound says that it is least, or further on if that is very near."""
        point, slope = self._source, self._land.free_slope(self._source)
        if slope.any():
            shortest = max(_PROBE * self._land.unit, math.sqrt(200 * self._gap / self._mu))
            step = self._step(point, max(1 / self._mu, shortest / float(np.linalg.norm(slope))))
            other = self._land.within(point.y + step)
            self._check(point, other - point.y, self._land.evaluate(other)[0])

    def _step(self, point: Iterate, length: float) -> Array:
        step, land = -length * point.slope, self._land
        return step.clip(land.low - point.y, land.high - point.y) if land.is_bounded else step

    def _model(self, point: Iterate, step: Array) -> float:
        return point.f + float(point.slope @ step + self._mu * (step @ step) / 2)

    def _check(self, point: Iterate, step: Array, f: float) -> None:
        linear, square = float(point.slope @ step), float(step @ step)
        allowed = _SLIGHT * (abs(linear) + self._mu * square) + self._gap / 10
        allowed += _ROUNDING * max(abs(f), abs(self._kept[0].f))
        is_apart = square > (_SLIGHT * self._land.unit) ** 2
        if is_apart and f < self._model(point, step) - allowed:
            curvature = 2 * (f - point.f - linear) / square
            found = "is not convex" if curvature < 0 else f"has a curvature of only {curvature:.2g}"
            raise BlackBoxError(
                f"{self._declaration}, but between two points f {found}, so it could prove a "
                "false claim. State a number that holds in every direction of y (an intercept "
                "may have no penalty), or take it out"
            )
