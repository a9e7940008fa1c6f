"""The lower bound on f that strong convexity gives, and the checks of that declaration.

If f is μ-strongly convex, then for any y and d

    f(y + d) ≥ f(y) + ∇f(y)·d + μ‖d‖²/2.

The least of the right side within the bounds is a bound on f. With none it is f(y) − ‖∇f(y)‖²/2μ.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.lbfgs.descent import Iterate, Landscape
from bilevel_referee.errors import BlackBoxError

# Values may fall short of the inequality by this share of its last two terms, since a gradient is
# checked no more finely, and by this share of f, for rounding in a long sum.
_SLIGHT, SUM_ROUNDING = 1e-4, 2.0**-40
# The least step of a check, as a share of the variables' unit.
_PROBE = 1e-2
# Steps that span a direction by less than this share tell nothing of the curvature along it.
_SPANNED = 1e-3


class Proof:
    """That of one solve. A shortfall of a tenth of `gap` is not held against μ.

    bound: The highest so far.
    kept: How many of its latest points are kept for the checks.
    """

    def __init__(self, land: Landscape, mu: float, gap: float, declaration: str, kept: int) -> None:
        self._land, self._mu, self._gap, self._declaration = land, mu, gap, declaration
        self.bound, self._size = -math.inf, 0.0
        self._kept = deque[Iterate](maxlen=kept)

    def take_in(self, point: Iterate) -> None:
        """Each point that lowers f."""
        step = self._step(point, 1 / self._mu)
        if (bound := self._model(point, step)) > self.bound or not self._kept:
            self.bound, self._source = bound, point
        self._size = max(self._size, abs(point.f))
        self._kept.append(point)

    def check_descent(self) -> None:
        """Against the values that it has had."""
        points = [self._source, *self._kept]
        for pair in (*pairwise(points), *((each, points[-1]) for each in points)):
            for point, other in (pair, pair[::-1]):
                self._check(point, other.y - point.y, other.f)

    def check_flattest(self) -> None:
        """Evaluate f along the flattest direction that its steps span, as Lanczos would find it.

        Few directions may be too flat, and a random one would miss them. Where f is far from
        quadratic the early steps mislead, so the later half is tried alone too.
        """
        points = list(self._kept)
        for own in (points, points[len(points) // 2 :]) if len(points) > 2 else ():
            steps, changes = (np.diff(rows, axis=0) for rows in zip(*((p.y, p.slope) for p in own)))
            lengths = np.linalg.norm(steps, axis=1, keepdims=True)
            mixes, spans, basis = np.linalg.svd(steps / lengths, full_matrices=False)
            told = spans > _SPANNED * spans[0]
            curvatures = (mixes[:, told] / spans[told]).T @ (changes / lengths) @ basis[told].T
            flattest = np.linalg.eigh(curvatures + curvatures.T)[1][:, 0] @ basis[told]
            self._probe(points[-1], self._shortest * flattest)

    def check_bound(self) -> None:
        """Evaluate f where the bound says that it is least, or further on if that is very near."""
        point, slope = self._source, self._land.free_slope(self._source)
        if slope.any():
            length = max(1 / self._mu, self._shortest / float(np.linalg.norm(slope)))
            self._probe(point, self._step(point, length))

    @property
    def _shortest(self) -> float:
        """The least step in which a false μ would show."""
        return max(_PROBE * self._land.unit, math.sqrt(200 * self._gap / self._mu))

    def _probe(self, point: Iterate, step: Array) -> None:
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
        allowed += SUM_ROUNDING * max(abs(f), self._size)
        is_apart = square > (_SLIGHT * self._land.unit) ** 2
        if is_apart and f < self._model(point, step) - allowed:
            curvature = 2 * (f - point.f - linear) / square
            found = "is not convex" if curvature < 0 else f"has a curvature of only {curvature:.2g}"
            raise BlackBoxError(
                f"{self._declaration}, but between two points f {found}, so it could prove a "
                "false claim. State a number that holds in every direction of y (an intercept "
                "may have no penalty), or take it out"
            )
