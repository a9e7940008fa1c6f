"""What every bilevel problem offers, whether it is given as formulas or as a black box."""

import math
import operator
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.points import MOST_VARIABLES, as_point
from bilevel_referee.points import Point as Point
from bilevel_referee.problems.integers import (
    Integer,
    is_whole,
    read_integer,
    rounded,
    whole_ranges,
    whole_start,
)
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.problems.ranges import Ranges, Refuse, box_about, finite_sides
from bilevel_referee.problems.seeds import REPLICATIONS, judging_seeds
from bilevel_referee.usercode.snapshot import Snapshot

Values = tuple[float, tuple[float, ...]]
Level = Literal["upper", "lower"]
LEVELS: tuple[Level, Level] = ("upper", "lower")
Evaluator = Callable[[Point, Point], Values]
# The lower evaluations that a gradient counts as, unless the problem says otherwise.
GRADIENT_COST = 2


def finite(values: Values) -> bool:
    """The one test for a failed evaluation: NaN or an infinity anywhere in it."""
    objective, constraints = values
    return math.isfinite(objective) and all(map(math.isfinite, constraints))


def infinite_if_failed(values: Values) -> Values:
    """As a solver gets them: a failed evaluation is +inf in the objective and each constraint."""
    return values if finite(values) else (math.inf, (math.inf,) * len(values[1]))


def moved(point: Point, index: int, value: float) -> Point:
    """The point with one entry changed."""
    return (*point[:index], value, *point[index + 1 :])


class Shift(NamedTuple):
    """The amounts by which a problem's variables have been translated: see shift.py."""

    x: Point
    y: Point


class Crashed(Values):
    """The NaN of an evaluation that raised, died or passed its time limit.

    Unlike a NaN that a function returns, it may be an accident, which another attempt would mend.
    """

    cause: str


def crash_causes(*evaluations: Values) -> list[str]:
    return [values.cause for values in evaluations if isinstance(values, Crashed)]


@dataclass(frozen=True, kw_only=True)
class Problem(ABC):
    """Minimise F(x, y) with G(x, y) ≤ 0, where y minimises f(x, ·) with g(x, ·) ≤ 0.

    Get one from `load_problem`. Its four functions take x and y as sequences of numbers, and give
    NaN where an evaluation fails, or where a variable that must be whole is not. On a stochastic
    problem they give the mean over 30 seeds.

    Attributes:
        name: The instance's name in tables and figures.
        x0, y0: The starting point, as tuples.
        n_x, n_y: The numbers of upper and of lower variables.
        x_bounds, y_bounds: A (low, high) for each variable, which may be infinite. They are also
            among the constraints G and g.
        x_box, y_box: The same where that is finite, and finite everywhere: where to sample.
        x_integer, y_integer: For each variable, whether it must be whole.
        stochastic: Whether its values depend on a seed.
        optimum: Has `F` and `f` at the solution or the best known point. None if none is known.
        eps_obj_scale: What a stated eps_obj is multiplied by, on this problem.
        gradient_cost: The lower evaluations that `grad_f` counts as. None if it has no `grad_f`.
    """

    # Whether the method `exact` can solve its lower level.
    has_own_solver: ClassVar[bool] = False

    name: str
    x0: Point
    y0: Point
    # By "x" or "y": the box that the problem sets itself, with infinities where it sets no side.
    own_box: Mapping[str, Ranges] = field(default_factory=dict, hash=False)
    optimum: Optimum | None = None
    # Its `eps_obj_scale`, if it states one. Its tolerance is otherwise measured.
    stated_scale: float | None = None
    shift: Shift | None = None
    # By "x" or "y", if any of its variables must be whole: which of them.
    integer: Mapping[str, Integer] = field(default_factory=dict, hash=False)
    # The levels whose values depend on a seed.
    seeded: tuple[Level, ...] = ()
    gradient_cost: int | None = None
    # Whether `convexity` gives a μ, by which a gradient can prove a claim.
    is_strongly_convex: bool = False

    def __post_init__(self) -> None:
        for name, size in (("x0", self.n_x), ("y0", self.n_y)):
            if size > MOST_VARIABLES:
                limit = f"the limit is {MOST_VARIABLES:,}"
                raise InputError(f"{self.name}: {name} has {size:,} entries, and {limit}")

    @property
    def n_x(self) -> int:
        return len(self.x0)

    @property
    def n_y(self) -> int:
        return len(self.y0)

    @cached_property
    def x_integer(self) -> Integer:
        return self.integer.get("x", (False,) * self.n_x)

    @cached_property
    def y_integer(self) -> Integer:
        return self.integer.get("y", (False,) * self.n_y)

    @property
    def eps_obj_scale(self) -> float:
        return self.stated_scale or 1.0

    @property
    def stochastic(self) -> bool:
        return bool(self.seeded)

    @cached_property
    def x_bounds(self) -> Ranges:
        return whole_ranges(self._bounds("upper"), self.x_integer)

    @cached_property
    def y_bounds(self) -> Ranges:
        return whole_ranges(self._bounds("lower"), self.y_integer)

    @cached_property
    def x_box(self) -> Ranges:
        return _box(self.x0, self.x_bounds, self.own_box.get("x", ()), self.x_integer)

    @cached_property
    def y_box(self) -> Ranges:
        return _box(self.y0, self.y_bounds, self.own_box.get("y", ()), self.y_integer)

    @cached_property
    def y_ranges(self) -> dict[str, Array]:
        """The `bounds` and the `box` as arrays, which are slow to make for many variables."""
        return {"bounds": np.array(self.y_bounds), "box": np.array(self.y_box)}

    @property
    def files(self) -> tuple[Snapshot, ...]:
        """The user's files that its evaluations read."""
        return ()

    def with_integer(self, stated: Mapping[str, Any], refusal: Callable[[str], Refuse]) -> Self:
        """With the keys `x_integer` and `y_integer` of `stated`. `refusal` takes the key."""
        problem = self
        for letter, level in zip("xy", LEVELS):
            if (key := f"{letter}_integer") in stated:
                bounds, start = self._bounds(level), f"{letter}0"
                if any(integer := read_integer(stated[key], bounds, refusal(key))):
                    whole: dict[str, Any] = {
                        start: whole_start(getattr(self, start), bounds, integer)
                    }
                    problem = replace(
                        problem, integer={**problem.integer, letter: integer}, **whole
                    )
        return problem

    def is_whole(self, x: Point, y: Point) -> bool:
        """Whether each variable that must be whole is so, within WHOLE_TOLERANCE."""
        return not self.integer or (is_whole(x, self.x_integer) and is_whole(y, self.y_integer))

    def rounded(self, x: Point, y: Point) -> tuple[Point, Point]:
        """The nearest point at which each variable that must be whole is so."""
        if not self.integer:
            return x, y
        return as_point(rounded(x, self.x_integer)), as_point(rounded(y, self.y_integer))

    def x_within_bounds(self, x: Point) -> Point:
        """The nearest x that keeps to the bounds, and is whole where it must be."""
        within = [min(max(v, low), high) for v, (low, high) in zip(x, self.x_bounds)]
        return rounded(within, self.x_integer)

    def unshifted(self, x: Point, y: Point) -> tuple[Point, Point]:
        """The point in the variables that the problem was written in."""
        if not self.shift:
            return x, y
        x, y = (as_point(list(map(operator.sub, *pair))) for pair in zip((x, y), self.shift))
        return x, y

    def clock(self) -> float:
        """Seconds. An evaluation from the store adds the time that it took to make."""
        return time.perf_counter()

    @abstractmethod
    def n_constraints(self, level: Level) -> int: ...

    def n_own(self, level: Level) -> int:
        """The constraints that must be evaluated. Any after those are the finite bounds."""
        return self.n_constraints(level)

    def only_bounds(self, level: Level) -> bool:
        """Whether that level has no other constraints."""
        return self.n_constraints(level) <= self._n_sides[level]

    @cached_property
    def _n_sides(self) -> dict[Level, int]:
        return {level: len(list(finite_sides(self._bounds(level)))) for level in LEVELS}

    @abstractmethod
    def _evaluator(self, level: Level) -> Evaluator: ...

    @abstractmethod
    def _bounds(self, level: Level) -> Ranges: ...

    @abstractmethod
    def _content(self) -> object:
        """All that decides the values of F, G, f and g, and its own box."""

    @cached_property
    def upper(self) -> Evaluator:
        """(x, y) ↦ (F, G), for tuples of floats. It gives NaN where it fails."""
        return self._only_whole("upper", self._evaluator("upper"))

    @cached_property
    def lower(self) -> Evaluator:
        """(x, y) ↦ (f, g), as `upper`."""
        return self._only_whole("lower", self._evaluator("lower"))

    def draw(self, level: Level, x: Point, y: Point, seed: int) -> Values:
        """One evaluation with this seed, which only a stochastic problem uses."""
        return (self.upper if level == "upper" else self.lower)(x, y)

    def gradient(
        self, x: Point, y: Point, seed: int = 1, crashes: list[str] | None = None
    ) -> Array:
        """That of f in y, with NaN where it fails. The cause of a crash is added to `crashes`."""
        raise InputError(f"{self.name} has no grad_f")

    def convexity(self, x: Point) -> float:
        """The μ with which f(x, ·) is declared to be strongly convex. Only one above 0 counts."""
        return 0.0

    @property
    def cores(self) -> int:
        """How many of its evaluations may be made side by side."""
        return 1

    def expect(self, level: Level, draws: Iterable[tuple[Point, Point, int]]) -> None:  # noqa: B027
        """Say that `draw` will soon be asked for each x, y and seed. This changes no value.

        A costly black box can then evaluate them side by side. Any other problem ignores it.
        """

    def _only_whole(self, level: Level, evaluate: Callable[..., Values]) -> Callable[..., Values]:
        """`evaluate` is then called at whole values alone. It takes x, y and perhaps a seed."""
        if not self.integer:
            return evaluate
        no_value = math.nan, (math.nan,) * self.n_constraints(level)

        def evaluate_whole(x: Point, y: Point, *seed: int) -> Values:
            whole = self.rounded(x, y)
            is_near = (whole == (x, y) and math.isfinite(sum(x + y))) or self.is_whole(x, y)
            return evaluate(*whole, *seed) if is_near else no_value

        return evaluate_whole

    @cached_property
    def fingerprint(self) -> str:
        whole = [self.integer] if self.integer else []
        return digest(self._content(), self.x0, self.y0, *whole)

    def F(self, x: Sequence[float], y: Sequence[float]) -> float:
        """The upper-level objective."""
        return self.upper(*self.pair(x, y))[0]

    def G(self, x: Sequence[float], y: Sequence[float]) -> list[float]:
        """The upper-level constraints, each met if it is ≤ 0."""
        return list(self.upper(*self.pair(x, y))[1])

    def f(self, x: Sequence[float], y: Sequence[float]) -> float:
        """The lower-level objective."""
        return self.lower(*self.pair(x, y))[0]

    def g(self, x: Sequence[float], y: Sequence[float]) -> list[float]:
        """The lower-level constraints, each met if it is ≤ 0."""
        return list(self.lower(*self.pair(x, y))[1])

    def grad_f(self, x: Sequence[float], y: Sequence[float]) -> Array:
        """The gradient of f in y, if the problem gives it."""
        x, y = self.pair(x, y)
        seeds = judging_seeds("lower", x, REPLICATIONS) if "lower" in self.seeded else [1]
        mean: Array = np.mean([self.gradient(x, y, seed) for seed in seeds], axis=0)
        return mean

    def pair(self, x: Sequence[float], y: Sequence[float]) -> tuple[Point, Point]:
        """x and y as `upper` and `lower` take them."""
        if (len(x), len(y)) != (self.n_x, self.n_y):
            raise InputError(
                f"{self.name} has n_x = {self.n_x} and n_y = {self.n_y}, "
                f"but was given {len(x)} and {len(y)} values"
            )
        return as_point(x), as_point(y)

    def __getstate__(self) -> dict[str, Any]:
        """Compiled evaluators cannot be pickled, and are made again on first use."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


def _box(start: Point, bounds: Ranges, own: Ranges, integer: Integer) -> Ranges:
    """A whole variable's sides move outward to whole values, as its bounds are already."""
    return tuple(
        (float(math.floor(low)), float(math.ceil(high))) if is_integer else (low, high)
        for (low, high), is_integer in zip(box_about(start, bounds, own), integer)
    )
