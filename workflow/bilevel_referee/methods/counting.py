"""The harness: it counts a method's evaluations, stops it at its budget, and keeps its best."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.memory import is_forgotten, new_memory, room_for
from bilevel_referee.methods.merit import violation
from bilevel_referee.points import MANY, as_point, packed
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values, finite, infinite_if_failed

Evaluate = Callable[[Sequence[float]], Values]
Solve = Callable[..., Any]
OnBest = Callable[[Point, int], None]
# Takes the points that a method is about to evaluate in turn, so that they can go side by side.
Expect = Callable[[Iterable[Sequence[float]]], None]

# The gradient at a point, uncounted. It has NaN where it fails.
Slope = Callable[[Point], Array]
# The first entry of a gradient's key among a solve's evaluations.
GRADIENT = "gradient"

# A repeated point is free, so a method that only repeats itself would never meet its budget.
REPEATS_PER_EVALUATION = 100


class BudgetSpent(BaseException):
    """Stops a method. It is no Exception, so that `except Exception` does not swallow it."""


@dataclass(frozen=True)
class Ending:
    """How a method ended. A built-in one that has nothing to say returns None instead.

    bound: A lower bound on f, from a global method.
    note: Why there is no bound or it proves nothing, or why the library stopped.
    aborted: The library stopped on an error of its own, so its best point upholds nothing.
    timed_out: A clock stopped it, so another attempt may get further.
    """

    bound: float | None = None
    note: str = ""
    aborted: bool = False
    timed_out: bool = False


def expect_nothing(points: Iterable[Sequence[float]]) -> None:
    """The `Expect` of a method whose evaluations cannot go side by side."""


def too_few_for_a_step(budget: int) -> Ending:
    note = f"its budget of {budget} evaluations leaves it no step: raise the budget"
    return Ending(note=note, aborted=True)


class Harness:
    """One solve. The best point is the feasible one of least objective, else the least violating.

    A failed evaluation reaches the method as +inf in the objective and in every constraint.
    A caller that wants the evaluated points gives a `new_memory` as `seen`.
    With a `limit` below the budget, the method is stopped there untold, and `cut_short` is set.
    `on_best` is told each new best point, and the evaluations so far.
    The variables that are `integer` are rounded before each evaluation.

    has_rounded: Whether the method has asked for a point that was not whole.
    bound: The highest lower bound on the objective that the method has reported.
    announce: If this is set, it is told the new points that the function is about to get.
    """

    def __init__(
        self,
        function: Callable[[Point], Values],
        start: Point,
        budget: int,
        seen: dict[Point, Values] | None = None,
        limit: float = math.inf,
        on_best: OnBest | None = None,
        integer: Integer = (),
    ) -> None:
        self._integer = integer if any(integer) else ()
        self.start = start = as_point(rounded(start, integer) if self._integer else start)
        self._is_long, self._latest = len(start) > MANY, start
        self._converts = self._is_long or bool(self._integer)
        self._sum: Callable[[Point, float], float] = _plus_square if self._is_long else sum
        self.bound: float | None = None
        self.has_rounded = False
        self.announce: Callable[[list[Point]], None] | None = None
        self.budget = budget
        self.cut_short = False
        self._limit = min(budget, limit)
        self.evaluations = 0
        self.best = start
        self.objective = math.inf
        self.violation = math.inf
        self._function, self.on_best = function, on_best
        self._seen: dict[Any, Any] = (
            new_memory(len(start), 2 * len(start)) if seen is None else seen
        )
        self._keep_seen = seen is not None
        self._repeats_left = REPEATS_PER_EVALUATION * budget

    def run(self, solve: Solve, rng: np.random.Generator) -> Ending | None:
        try:
            ending: Ending | None = solve(self.evaluate, np.array(self.start), self.budget, rng)
            return ending
        except BudgetSpent:
            return None
        finally:
            if not self._keep_seen:
                self._seen.clear()  # A compiled library may never let go of `evaluate`.

    def charge(self, evaluations: int) -> None:
        if self.evaluations + evaluations > self._limit:
            self.cut_short |= self.evaluations + evaluations <= self.budget
            raise BudgetSpent
        self.evaluations += evaluations

    def report_bound(self, bound: float) -> None:
        if not float(bound) < math.inf:
            raise ValueError(f"report_bound takes a number that f cannot be below, not {bound!r}")
        if bound > (-math.inf if self.bound is None else self.bound):
            self.bound = float(bound)

    def forget(self) -> None:
        """The function has changed, so each point is evaluated and counted afresh."""
        self._seen.clear()

    def key_of(self, point: Sequence[float]) -> Point:
        """The point that is evaluated when a method asks for this one."""
        asked = self._long_key(point) if self._is_long else tuple(map(float, point))
        if not self._integer or len(asked) != len(self.start):
            return asked
        whole = as_point(rounded(asked, self._integer))
        self.has_rounded |= whole != asked
        return whole

    def _long_key(self, point: Sequence[float]) -> Point:
        """A gradient is mostly asked for at the latest point, whose hash is then at hand."""
        if (asked := packed(point)) is point or asked != self._latest:
            self._latest = asked
        return self._latest

    def expect(self, points: Iterable[Sequence[float]]) -> None:
        """Announce those that are new and within the budget. `evaluate` refuses a malformed one."""
        if self.announce:
            with suppress(TypeError, ValueError):
                asked = (as_point(p) for p in points if len(p) == len(self.start))
                keys = (as_point(rounded(p, self._integer)) if self._integer else p for p in asked)
                if new := list(islice(self._new(keys), int(self._limit - self.evaluations))):
                    self.announce(new)

    def _new(self, keys: Iterable[Point]) -> Iterable[Point]:
        return dict.fromkeys(key for key in keys if key not in self._seen)

    def evaluate(self, point: Sequence[float]) -> Values:
        key = self.key_of(point) if self._converts else tuple(map(float, point))
        values: Values | None = self._seen.get(key)
        if self._is_long and values is None and is_forgotten(self._seen, key):
            values = infinite_if_failed(self._function(key))
        if values is not None:
            self._note_repeat()
            return values
        if len(key) != len(self.start):
            raise ValueError(f"evaluate takes {len(self.start)} values, not {len(key)}")
        if self.evaluations >= self._limit:
            self.cut_short |= self.evaluations < self.budget
            raise BudgetSpent
        self.evaluations += 1
        objective, constraints = values = self._function(key)
        # A finite sum has finite terms, and is much the quicker test.
        if not math.isfinite(self._sum(key, sum(constraints, objective))) and not (
            finite(values) and all(map(math.isfinite, key))
        ):
            values = math.inf, (math.inf,) * len(constraints)
        elif not constraints or max(constraints) <= 0.0:
            if objective < self.objective or self.violation > 0.0:
                self.best, self.objective, self.violation = key, objective, 0.0
        elif self.violation > 0.0 and (excess := violation(constraints)) < self.violation:
            self.best, self.objective, self.violation = key, objective, excess
        if self.best is key and self.on_best:
            self.on_best(key, self.evaluations)
        self._seen[key] = values
        return values

    def gradient(self, slope: Slope, cost: int, point: Sequence[float]) -> Array:
        """`slope` at a point, which counts as `cost` evaluations. It is all inf where it fails."""
        if len(y := self.key_of(point)) != len(self.start):
            raise ValueError(f"gradient takes {len(self.start)} values, not {len(y)}")
        found: Array | None = self._seen.get(key := (GRADIENT, y, 0))
        if found is not None or is_forgotten(self._seen, key):
            self._note_repeat()
        else:
            if self.evaluations + cost >= self.budget:
                self.evaluate(y)  # Or a method that goes by gradients alone would hand in nothing.
            self.charge(cost)
        if found is None:
            found = self._seen[GRADIENT, y, self._draw_number()] = infinite_if_any(slope(y))
        return found.copy()

    def _draw_number(self) -> int:
        """What tells the latest evaluation from others at its point."""
        return 0

    def _note_repeat(self) -> None:
        self._repeats_left -= 1
        if self._repeats_left < 0:
            raise BudgetSpent


def infinite_if_any(gradient: Array) -> Array:
    """As a solver gets it: +inf throughout, if any entry has failed."""
    is_finite = math.isfinite(np.vdot(gradient, gradient)) or np.isfinite(gradient).all()
    return gradient if is_finite else np.full(len(gradient), math.inf)


def _plus_square(point: Point, value: float) -> float:
    """It shows an entry that is not finite as a sum does, and is quicker for a long point."""
    entries = np.asarray(point)
    return value + float(np.vdot(entries, entries))


class NoisyHarness(Harness):
    """For noisy values, where a point that is asked for again is a new draw, and counts.

    Its best point is the feasible one whose draws have the least mean. To go by the least draw
    would undo the work of a method that averages. `seen` gets every draw, under its point and its
    number.
    """

    def run(self, solve: Solve, rng: np.random.Generator) -> Ending | None:
        self._draws: dict[Point, list[float]] = defaultdict(list)
        try:
            return super().run(solve, rng)
        finally:
            means = {point: sum(own) / len(own) for point, own in self._draws.items()}
            if means and min(means.values()) < math.inf:
                self.best = min(means, key=means.__getitem__)
                self.objective = means[self.best]

    def _new(self, keys: Iterable[Point]) -> Iterable[Point]:
        return keys

    def _draw_number(self) -> int:
        return self.evaluations

    def evaluate(self, point: Sequence[float]) -> Values:
        key, seen = self.key_of(point), self._seen
        self._seen = {}
        try:
            objective, constraints = values = super().evaluate(key)
        finally:
            self._seen = seen
        seen[key, self.evaluations] = values
        if max(constraints, default=0) <= 0:
            self._draws[key].append(objective)
        if self._is_long and len(self._draws) > (room := room_for(len(key), 0)):
            for worse in sorted(self._draws, key=lambda y: fmean(self._draws[y]))[room // 2 :]:
                del self._draws[worse]
        return values
