"""The variables that are free to move, with their box, and all that a search has evaluated."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate, Expect, expect_nothing
from bilevel_referee.methods.merit import violation
from bilevel_referee.methods.unit_box import usable_box
from bilevel_referee.points import MANY, packed
from bilevel_referee.problems.problem import Point, Values


class Spent(Exception):
    """Ends one stage of the search, when it has had its share of the evaluations."""


class Space:
    """Its points have only the free variables.

    free: Their indices among all the variables.
    low, high: The bounds, and `bound_count` how many constraints they account for.
    box, widths: Where to sample, with a row (low, high) for each variable, and its widths.
    best, least: The best point so far, as the harness ranks them, and its f if it is feasible.
    broken: The constraints that some point has broken. The others, such as the bounds, can be left
        out of a polish.
    """

    def __init__(
        self,
        evaluate: Evaluate,
        start: Array,
        budget: int,
        bounds: Array,
        box: Array,
        expect: Expect = expect_nothing,
    ) -> None:
        self._expect = expect
        self._evaluate, self._limit, self._count = evaluate, budget, 0
        self._with_fixed: list[float] = np.clip(start, *bounds.T).tolist()
        self.free = list(range(len(start)))
        self.seen: dict[Point, Values] = {}
        self.broken: set[int] = set()
        self.start = self.best = tuple(self._with_fixed)
        self.least = self._violation = math.inf
        self.low: list[float] = bounds[:, 0].tolist()
        self.high: list[float] = bounds[:, 1].tolist()
        self.bound_count = int(np.isfinite(bounds).sum())
        self.narrow(box.tolist())

    @property
    def left(self) -> int:
        """The evaluations that the present stage may still make."""
        return self._limit - self._count

    @property
    def most_calls(self) -> int:
        """A limit for a library, since a point that it asks for again is free."""
        return min(2 * self.left + 2, 10**9)

    def narrow(self, sides: Sequence[Sequence[float]]) -> None:
        """Take these for the box, and fix each variable in which it has no width."""
        box = usable_box(self.start, sides)
        free = box[:, 0] < box[:, 1]
        self.box: Array = box[free]
        self.widths: list[float] = (self.box[:, 1] - self.box[:, 0]).tolist()
        if free.all():
            return
        for index, value in zip(self.free, box[:, 0].tolist()):
            self._with_fixed[index] = value
        self.free, self.low, self.high, start = (
            np.array(each)[free].tolist() for each in (self.free, self.low, self.high, self.start)
        )
        self.start = self.best = tuple(start)
        self.least = self._violation = math.inf
        self.seen.clear()
        self.broken.clear()

    def around(self, point: Point, share: float) -> Array:
        """The box that reaches this share of the widths from the point, within the bounds."""
        reach = share * np.array(self.widths)
        return np.array([np.fmax(point - reach, self.low), np.fmin(point + reach, self.high)]).T

    @contextmanager
    def stage(self, evaluations: float) -> Iterator[None]:
        """What runs within is ended after this many evaluations."""
        outer = self._limit
        self._limit -= max(0, self.left - int(evaluations))
        try:
            with suppress(Spent):
                yield
        finally:
            self._limit = outer

    def expect(self, points: Iterable[Point]) -> None:
        """Say that these are about to be evaluated, as far as the stage allows."""
        self._expect(self._new(points))

    def _new(self, points: Iterable[Point]) -> Iterator[list[float]]:
        new = dict.fromkeys(point for point in points if point not in self.seen)
        yield from map(self._whole, islice(new, self.left))

    def _whole(self, point: Point) -> list[float]:
        """With the fixed variables too."""
        whole = self._with_fixed.copy()
        for index, value in zip(self.free, point):
            whole[index] = value
        return whole

    def evaluate(self, point: Sequence[float]) -> Values:
        key = tuple(point)
        values = self.seen.get(key)
        if values is not None:
            return values
        if self._count >= self._limit:
            raise Spent
        self._count += 1
        if len(key) < len(self._with_fixed):
            point = self._whole(key)
        objective, constraints = values = self._evaluate(point)
        self.seen[key] = values if len(constraints) <= MANY else (objective, packed(constraints))
        if not constraints or max(constraints) <= 0:
            if objective < self.least:
                self.best, self.least, self._violation = key, objective, 0.0
        elif objective < math.inf:
            self.broken.update([index for index, value in enumerate(constraints) if value > 0])
            if self._violation and (excess := violation(constraints)) < self._violation:
                self.best, self._violation = key, excess
        return values

    def barrier(self, point: Sequence[float]) -> float:
        """f, or inf at a point that is not feasible."""
        objective, constraints = self.evaluate(point)
        return math.inf if constraints and max(constraints) > 0 else objective

    def rank(self, point: Point) -> tuple[float, float]:
        """Lower is better: feasible points go by f, and after them the others by violation."""
        objective, constraints = self.evaluate(point)
        if objective == math.inf:
            return math.inf, math.inf
        return violation(constraints) if constraints and max(constraints) > 0 else 0.0, objective

    def scales(self, point: Point) -> list[float]:
        """For each variable, a length against which a step near this point is small or large."""
        return [
            max(min(width, max(1.0, abs(value))), 1e-4 * abs(value))
            for value, width in zip(point, self.widths)
        ]
