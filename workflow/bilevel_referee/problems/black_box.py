"""Problems that can only be evaluated, such as a program.

Each evaluation runs in another process, under a time limit. One that fails gives NaN, and so an
infeasible point, unless the fault is the machine's.
"""

import math
import random
import sys
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.errors import kind_of
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.points import as_point, shown
from bilevel_referee.problems.black_box_process import Answer, AnyLevel, BlackBoxProcess, Runner
from bilevel_referee.problems.means import mean_values, replicate
from bilevel_referee.problems.problem import (
    LEVELS,
    Crashed,
    Evaluator,
    Level,
    Point,
    Problem,
    Values,
)
from bilevel_referee.problems.ranges import Ranges, bound_constraints, near, translated
from bilevel_referee.problems.seeds import REPLICATIONS, judging_seeds
from bilevel_referee.revisions import BLACK_BOXES
from bilevel_referee.usercode.private_folder import Workdir

TIME_LIMIT = 600.0
# A process prints this many kinds of crash at each level, with the first point that had each.
_CRASHES_SHOWN = 3


class StoredEvaluations(Protocol):
    """What checks and stores a black box's evaluations. cache/evaluations.py describes each."""

    cores: int

    def answer(self, level: AnyLevel, x: Point, y: Point) -> Answer: ...

    def expect(self, level: Level, points: Iterable[tuple[Point, Point]]) -> None: ...

    def confirm(self, x: Point, y: Point, f: float) -> None: ...

    def recheck(self, x: Point, y: Point) -> None: ...

    def is_noisy(self) -> bool: ...

    def spread(self, level: Level, x: Point, y: Point) -> tuple[float, ...]: ...


def output_name(level: AnyLevel, index: int = 0) -> str:
    """The function behind that one of a level's numbers."""
    if level in LEVELS:
        return ("FG" if level == "upper" else "fg")[index > 0]
    return "grad_f" if level == "gradient" else "strong_convexity"


@dataclass(frozen=True, kw_only=True)
class BlackBox(Problem):
    """We add a constraint for each finite bound, after those that it gives itself.

    Under a shift, only its `upper` and `lower` take the new variables. Its `bounds`, its processes
    and its `evaluations` keep to the user's own, so that its stored evaluations serve every shift.
    `arguments` gives a point as those take it.

    n_G, n_g: How many constraints it gives.
    source: The fingerprint of the code and data behind it.
    stated: The bounds and boxes in its entry. A Python file's own are part of its source.
    workdir: As its entry or its file states it. Only with `shared` has it no private folder.
    strict_bounds: Whether a point outside the bounds is infeasible without being evaluated.
    least_curvature: Its `strong_convexity`, if that is a number and no function.
    evaluations: The store that its evaluations go through, if any.
    """

    n_G: int
    n_g: int
    time_limit: float
    source: str
    bounds: Mapping[Level, Ranges] = field(hash=False)
    stated: Mapping[str, object] = field(default_factory=dict, hash=False)
    workdir: Workdir = None
    strict_bounds: bool = False
    least_curvature: float = 0.0
    evaluations: StoredEvaluations | None = field(default=None, compare=False)

    @abstractmethod
    def runner(self, level: Level) -> Runner: ...

    @property
    def has_equalities(self) -> bool:
        """Whether it declares any."""
        return False

    @property
    def costly_seconds(self) -> float:
        """An evaluation that takes this long is worth storing."""
        return 0.004

    @property
    def levels(self) -> list[AnyLevel]:
        """All that it can be asked for."""
        has = {
            "gradient": bool(self.gradient_cost),
            "convexity": self.is_strongly_convex and not self.least_curvature,
        }
        return [*LEVELS, *(level for level in ("gradient", "convexity") if has[level])]

    def new_process(self, level: AnyLevel, time_limit: float) -> BlackBoxProcess:
        return BlackBoxProcess(self.runner("upper" if level == "upper" else "lower"), time_limit)

    @cached_property
    def processes(self) -> dict[AnyLevel, BlackBoxProcess]:
        upper, lower = (self.new_process(level, self.time_limit) for level in LEVELS)
        return {level: upper if level == "upper" else lower for level in self.levels}

    def close(self) -> None:
        for process in self.processes.values():
            process.close()

    def remember_sizes(self) -> None:
        """Store what was learnt of it by evaluating it, so that the next plan need not do so."""

    def n_constraints(self, level: Level) -> int:
        return self.n_own(level) + self._n_sides[level]

    def n_own(self, level: Level) -> int:
        return self.n_G if level == "upper" else self.n_g

    def arguments(self, level: AnyLevel, x: Point, y: Point, seed: int = 1) -> tuple[Point, Point]:
        """In the user's variables. A level that takes a seed gets it as one more entry of y.

        So the store and its checks treat a stochastic black box as any other function.
        """
        x, y = self.unshifted(x, y)
        if level == "convexity":
            return x, ()
        is_seeded = ("lower" if level == "gradient" else level) in self.seeded
        return x, as_point((*y, seed) if is_seeded else y)

    def without_seed(self, y: Point) -> tuple[Point, int | None]:
        """y and the seed, if there is one, from the second of `arguments`."""
        return (as_point(y[:-1]), int(y[-1])) if len(y) > self.n_y else (y, None)

    def place(self, x: Point, y: Point) -> str:
        """`arguments`, for a message."""
        y, seed = self.without_seed(y)
        return f"x = {shown(x)}, y = {shown(y)}" + ("" if seed is None else f", seed {seed}")

    def near_start(self) -> tuple[Point, Point]:
        """A point that is not round where it need not be, since a round one may hide a fault."""

        def entries(start: Point, box: Ranges, integer: tuple[bool, ...]) -> Point:
            return tuple(
                min(max(v + (1 if v < high else -1), low), high) if is_integer else other
                for v, other, (low, high), is_integer in zip(start, near(start, box), box, integer)
            )

        x = entries(self.x0, self.x_box, self.x_integer)
        return x, entries(self.y0, self.y_box, self.y_integer)

    def scattered(self, count: int, reach: float = 1) -> Iterator[tuple[Point, Point]]:
        """Fixed points across its box, or `reach` times as far from the start within its bounds."""
        rng = random.Random(reach)

        def entries(start: Point, box: Ranges, bounds: Ranges) -> Point:
            found = []
            for v, side, (low, high) in zip(start, box, bounds):
                inside = rng.uniform(*side)
                far = v + reach * (inside - v)
                found.append(far if low <= far <= high else inside)
            return tuple(found)

        for _ in range(count):
            x = entries(self.x0, self.x_box, self.x_bounds)
            yield self.rounded(x, entries(self.y0, self.y_box, self.y_bounds))

    def may_be_called(self, x: Point, y: Point) -> bool:
        """At these `arguments`, which an entry with other bounds or variables may have stored."""
        is_whole = self.is_whole(x, y[: self.n_y])
        return is_whole and not (self.strict_bounds and self.is_outside(x, y))

    def is_outside(self, x: Point, y: Point) -> bool:
        ranges = (*self.bounds["upper"], *self.bounds["lower"])
        return not all(low <= value <= high for value, (low, high) in zip(x + y, ranges))

    def clock(self) -> float:
        return time.perf_counter() + sum(self._replayed.values())

    @cached_property
    def _replayed(self) -> dict[AnyLevel, float]:
        """The seconds that this process's stored evaluations took when they were made."""
        return dict.fromkeys(self.levels, 0.0)

    def _bounds(self, level: Level) -> Ranges:
        if not self.shift:
            return self.bounds[level]
        return translated(self.bounds[level], self.shift[LEVELS.index(level)])

    @cached_property
    def function(self) -> str:
        """The fingerprint of its own values. Its start, bounds and time limit play no part."""
        own = self.n_G, self.n_g, self.workdir == "private", *self.seeded
        return digest(self.source, BLACK_BOXES, *own)

    def _content(self) -> object:
        source = digest(self.source, self.stated) if self.stated else self.source
        counts = self.n_constraints("upper"), self.n_constraints("lower")
        rare = ["private"] if self.workdir == "private" else []
        rare += ["strict"] if self.strict_bounds else []
        rare += [repr(tuple(self.shift))] if self.shift else []
        return source + BLACK_BOXES, *counts, self.time_limit, *rare, *self.seeded

    def draw(self, level: Level, x: Point, y: Point, seed: int) -> Values:
        return self._draws[level](x, y, seed)

    @property
    def cores(self) -> int:
        return self.evaluations.cores if self.evaluations else 1

    def expect(self, level: Level, draws: Iterable[tuple[Point, Point, int]]) -> None:
        if self.evaluations and self.cores > 1:
            whole = ((*self.rounded(x, y), seed) for x, y, seed in draws if self.is_whole(x, y))
            points = (self.arguments(level, *draw) for draw in whole)
            self.evaluations.expect(level, (p for p in points if self.may_be_called(*p)))

    @cached_property
    def _draws(self) -> dict[Level, Callable[..., Values]]:
        return {level: self._only_whole(level, self._one_draw(level)) for level in LEVELS}

    def _evaluator(self, level: Level) -> Evaluator:
        def mean(x: Point, y: Point) -> Values:
            return mean_values(replicate(self, level, x, y, judging_seeds(level, x, REPLICATIONS)))

        return mean if level in self.seeded else self._draws[level]

    def gradient(
        self, x: Point, y: Point, seed: int = 1, crashes: list[str] | None = None
    ) -> Array:
        if not self.gradient_cost:
            return super().gradient(x, y)
        numbers, cause = self._askers["gradient"](*self.arguments("gradient", x, y, seed))
        if cause and crashes is not None:
            crashes.append(cause)
        return np.array(numbers) if numbers else np.full(self.n_y, math.nan)

    def convexity(self, x: Point) -> float:
        if "convexity" not in self.levels:
            return self.least_curvature
        numbers, _ = self._askers["convexity"](*self.arguments("convexity", x, ()))
        return numbers[0] if numbers else math.nan

    def _one_draw(self, level: Level) -> Callable[..., Values]:
        ask, of_bounds = self._askers[level], bound_constraints(self.bounds[level])
        no_value = math.nan, (math.nan,) * self.n_constraints(level)

        def evaluate(x: Point, y: Point, seed: int = 1) -> Values:
            x, y = self.arguments(level, x, y, seed)
            numbers, cause = ask(x, y)
            if numbers:
                return numbers[0], (*numbers[1:], *of_bounds(x if level == "upper" else y))
            if not cause:
                return no_value
            crashed = Crashed(no_value)
            crashed.cause = cause
            return crashed

        return evaluate

    @cached_property
    def _askers(self) -> dict[AnyLevel, Callable[[Point, Point], tuple[Point, str]]]:
        return {level: self._asker(level) for level in self.levels}

    def _asker(self, level: AnyLevel) -> Callable[[Point, Point], tuple[Point, str]]:
        """From `arguments` to the numbers, if there are any, and the cause of a crash."""
        answer_at, replayed = (self.evaluations or self.processes[level]).answer, self._replayed
        name = f"{level} level" if level in LEVELS else output_name(level)
        told: set[str] = set()

        def ask(x: Point, y: Point) -> tuple[Point, str]:
            if self.strict_bounds and self.is_outside(x, y):
                return (), ""
            numbers, seconds, cause, is_stored = answer_at(level, x, y)
            if is_stored:
                replayed[level] += seconds
            if cause and kind_of(cause) not in told and len(told) < _CRASHES_SHOWN:
                told.add(kind_of(cause))
                print(f"{self.name}, {name}, {self.place(x, y)}: {cause}", file=sys.stderr)
            # Outside, it is infeasible in any case, so another attempt would not help.
            return numbers, "" if cause and self.is_outside(x, y) else cause

        return ask
