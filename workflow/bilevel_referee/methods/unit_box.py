"""For the methods that sample a box: its free variables, scaled to run from 0 to 1."""

import math
from collections.abc import Sequence

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.problems.ranges import box_about

# A side that is this many times the start's size away, such as 1e20, stands for no bound.
_REMOTE = 1e9


def usable_box(start: Sequence[float], sides: Sequence[Sequence[float]]) -> Array:
    """A side that is infinite or remote is filled in by the rule for a problem's box."""
    near = []
    for value, (low, high) in zip(start, sides):
        reach = _REMOTE * max(1.0, abs(value))
        near.append(
            (low if low > value - reach else -math.inf, high if high < value + reach else math.inf)
        )
    return np.array(box_about(start, tuple(near), ()))


def widened_to(start: Array, bounds: Array) -> Array:
    """For a descent from a claim. With an eps_feas it may lie outside the bounds."""
    return np.array([np.minimum(bounds[:, 0], start), np.maximum(bounds[:, 1], start)]).T


def latin_hypercube(count: int, size: int, rng: np.random.Generator, even: bool = False) -> Array:
    """`count` points of the unit cube, with one in each of `count` slices of each variable.

    An `even` one has all its points at the same place within their slices.
    """
    slices = rng.random((count, size)).argsort(axis=0)
    points: Array = (slices + rng.random(size if even else (count, size))) / max(count, 1)
    return points


class UnitBox:
    """A variable whose box has no width is left out.

    start: The method's, moved within the box.
    low, high: The bounds, which are beyond 0 and 1 where the box has filled in a side.
    widths: The length of one unit along each variable.
    """

    def __init__(self, start: Array, bounds: Array, box: Array) -> None:
        box = usable_box(np.clip(start, *bounds.T).tolist(), box.tolist())
        self._origin = np.clip(start, *box.T)
        self._low, self._high = bounds.T
        free = box[:, 0] < box[:, 1]
        corner = box[free, 0]
        self.widths: Array = box[free, 1] - corner
        self.size = len(corner)
        self._axes = np.eye(len(start))[free] * self.widths[:, None]
        self.start: Array = (self._origin[free] - corner) / self.widths
        with np.errstate(over="ignore"):
            self.low, self.high = (bounds[free].T - corner) / self.widths

    def points(self, units: Array) -> Array:
        """In the method's own variables, for one point or for a row of each of several."""
        moved = self._origin + (units - self.start) @ self._axes
        points: Array = np.minimum(np.maximum(moved, self._low), self._high)
        return points

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """The start, and then a Latin hypercube of `count` − 1 points."""
        return np.vstack([self.start, latin_hypercube(count - 1, self.size, rng)])
