"""What a solver sees of a noisy problem: a new draw at every evaluation."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat, tee
from statistics import NormalDist
from typing import NamedTuple

from bilevel_referee.arrays import Array
from bilevel_referee.problems.problem import Crashed, Evaluator, Level, Point, Problem, Values
from bilevel_referee.problems.seeds import Use, seeds_for


class Noise(NamedTuple):
    """A study's `noise`: the deviations of the normal noise that solvers see in F and in f."""

    F: float = 0.0
    f: float = 0.0

    def __bool__(self) -> bool:
        return any(self)

    def __str__(self) -> str:
        own = [f"{value:g} in {name}" for name, value in self._asdict().items() if value]
        return f"noise of {' and '.join(own)}" if own else "no noise"


NO_NOISE = Noise()
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Draws:
    """A sequence of draws at one level, which is the same for the same `stream`."""

    level: Level
    deviation: float
    stream: tuple[object, ...]


class Drawing:
    """Makes the `draws` in turn, one at each call."""

    def __init__(self, problem: Problem, draws: Draws) -> None:
        self._problem, self._level, self.deviation = problem, draws.level, draws.deviation
        self._seeds = seeds_for(Use.SOLVER, draws.level, *draws.stream)
        self._uniform = random.Random(repr((draws.level, draws.stream))).random

    def __call__(self, x: Point, y: Point) -> Values:
        values = self._problem.draw(self._level, x, y, next(self._seeds))
        added = self.deviation * _NORMAL.inv_cdf(self._uniform() or 0.5)
        return values if isinstance(values, Crashed) else (values[0] + added, values[1])

    def gradient(self, x: Point, y: Point, crashes: list[str] | None = None) -> Array:
        return self._problem.gradient(x, y, next(self._seeds), crashes)

    def seeds_ahead(self) -> Iterator[int]:
        """Those of the next calls."""
        self._seeds, ahead = tee(self._seeds)
        return ahead


def slope_of(problem: Problem, lower: Evaluator) -> Callable[..., Array] | None:
    """The gradient that goes with the problem's evaluator or with a Drawing, if there is one.

    Where we add noise to f there is none, since it would let a solver get round that.
    """
    if not problem.gradient_cost or (isinstance(lower, Drawing) and lower.deviation):
        return None
    return lower.gradient if isinstance(lower, Drawing) else problem.gradient


def expect_next(
    problem: Problem, level: Level, evaluator: Evaluator, points: Iterable[tuple[Point, Point]]
) -> None:
    """Say that these are the next points of the evaluator, which is the problem's or a Drawing."""
    seeds = evaluator.seeds_ahead() if isinstance(evaluator, Drawing) else repeat(1)
    problem.expect(level, ((x, y, seed) for (x, y), seed in zip(points, seeds)))


def draws_of(problem: Problem, noise: Noise, level: Level, *stream: object) -> Draws | None:
    """None if solvers see this level exactly. Each instance has streams of its own."""
    deviation = noise.F if level == "upper" else noise.f
    if not (deviation or level in problem.seeded):
        return None
    return Draws(level, deviation, (problem.name, *stream))
