"""A search for a point below a bound. It asks nothing of SCIP, and is the same on every run."""

import heapq
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from bilevel_referee.backends.ipopt.method import ipopt
from bilevel_referee.backends.scip.boxes import (
    FAR,
    box_of,
    contract,
    halves,
    middle,
    variables_of,
)
from bilevel_referee.backends.scip.forms import LARGEST, Box, Interval, Piece, combine, whole
from bilevel_referee.backends.scip.points import confirmed_value
from bilevel_referee.methods.counting import BudgetSpent, Harness
from bilevel_referee.methods.installed import find_ipopt
from bilevel_referee.methods.merit import violation
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.integers import lattice_size, rounded, whole_ranges
from bilevel_referee.problems.problem import Point, finite, moved

_SAMPLES = 200
_BOXES = 24
_SWEEPS = 60
_MOST_ENUMERATED, _GLOBAL_PER_VARIABLE = 5000, 250
_IPOPT_PER_VARIABLE = 200
# How far a free variable goes. Much further out, F and G would overflow at the witness.
_FARTHEST = 1e30
# The lengths of the steps along each line.
_LENGTHS = [*(10.0**k for k in range(-12, 19)), 1e24, _FARTHEST]


def search(lower_level: LowerLevel, starts: Sequence[Point], bound: float) -> Point | None:
    """The lowest feasible point found, if any. `bound` says where to look, and may be −inf."""
    piece = whole(lower_level)
    ranges = contract(piece.constraints, piece.box, passes=10)
    box = box_of(ranges, len(piece.box)) if ranges else piece.box
    tally = _Tally(lower_level, piece.box)
    tally.offer(starts)
    if any(integer := tally.integer):
        tally.offer(_on_lattice(lower_level, whole_ranges(box, integer)))
    samples = tally.offer(_samples(box))
    tally.offer(_lines(tally.best))
    _bisect(tally, piece, box, bound if bound > -math.inf else tally.value)
    for start in dict.fromkeys((tally.best, samples[0], samples[len(samples) // 20])):
        tally.offer(_descend(tally, start, box))
    if find_ipopt() and not all(integer):
        for start in dict.fromkeys((tally.best, samples[0])):
            _run_ipopt(tally, lower_level, start)
    return tally.best if tally.value < math.inf else None


class _Tally:
    """Keeps the best point: the feasible one of least f, or else the least violating."""

    def __init__(self, lower_level: LowerLevel, box: Box) -> None:
        self._lower_level = lower_level
        self._lows = [low if low > -LARGEST else min(-_FARTHEST, high) for low, high in box]
        self._highs = [high if high < LARGEST else max(_FARTHEST, low) for low, high in box]
        self._lowest = (math.inf, math.inf)
        self.integer = lower_level.problem.y_integer
        self.best = lower_level.problem.y0

    @property
    def value(self) -> float:
        return math.inf if self._lowest[0] else self._lowest[1]

    def clip(self, point: Point) -> Point:
        within = tuple(map(min, map(max, point, self._lows), self._highs))
        return rounded(within, self.integer) if any(self.integer) else within

    def rank(self, point: Point) -> tuple[float, float]:
        """The violation and f."""
        f, g = values = self._lower_level.relaxed(point)
        return (violation(g), f) if finite(values) else (math.inf, math.inf)

    def offer(self, points: Iterable[Point]) -> list[Point]:
        """Move the points within the bounds on y and keep the best. Gives them, best first."""
        ranked = sorted((self.rank(point), point) for point in map(self.clip, points))
        for rank, point in ranked:
            if rank >= self._lowest:
                break
            if not rank[0]:
                f = confirmed_value(self._lower_level, point)
                rank = (0.0, f) if f < math.inf else (math.inf, math.inf)
            if rank < self._lowest:
                self._lowest, self.best = rank, point
                if self._lower_level.on_best and not rank[0]:
                    self._lower_level.on_best(point, 1)
        return [point for _, point in ranked]


def _on_lattice(lower_level: LowerLevel, box: Box) -> Iterable[Point]:
    """Every point if they are few, and else the best that `global` finds.

    With whole variables, SCIP's bound is false on a few nonlinear problems in a thousand.
    """
    from bilevel_referee.backends.global_search import method

    problem, integer = lower_level.problem, lower_level.problem.y_integer
    if all(integer) and 0 < lattice_size(box) <= _MOST_ENUMERATED:
        return product(*(np.arange(low, high + 1).tolist() for low, high in box))
    harness = Harness(lower_level.relaxed, problem.y0, _GLOBAL_PER_VARIABLE * problem.n_y)
    bounds, sampled = np.array(problem.y_bounds), np.array(problem.y_box)
    solve = partial(method.search, bounds=bounds, box=sampled, integer=integer)
    harness.run(solve, np.random.default_rng(0))
    return [harness.best]


def _samples(box: Box) -> Iterator[Point]:
    """Corners, even points, and points at every order of magnitude, and mixtures of these."""
    rng = random.Random(0)

    def draw(kind: int, interval: Interval) -> float:
        low, high = max(interval[0], -FAR), min(interval[1], FAR)
        if kind == 0:
            return low if rng.random() < 0.5 else high
        if kind == 1:
            low, high = (max(low, -10.0), min(high, 10.0)) if high - low >= FAR else (low, high)
            return rng.uniform(low, high)
        nearest = min(max(0.0, low), high)
        end = high if nearest == low or (nearest < high and rng.random() < 0.5) else low
        return nearest + (end - nearest) * 10 ** rng.uniform(-24 if abs(end) > 1e6 else -12, 0)

    for count in range(_SAMPLES):
        kind = (0, 1, 1, 1, 2, 2, None, None)[count % 8]
        yield tuple(draw(int(3 * rng.random()) if kind is None else kind, side) for side in box)


def _lines(centre: Point) -> Iterator[Point]:
    """Both ways along each axis and the diagonal, which finds slopes too slight for a descent."""
    size = len(centre)
    directions = np.eye(size).tolist()
    if size > 1:
        directions.append([1.0] * size)
    for direction in directions:
        for length in _LENGTHS:
            for step in (length, -length):
                yield tuple(entry + step * part for entry, part in zip(centre, direction))


def _bisect(tally: _Tally, piece: Piece, box: Box, target: float) -> None:
    """Close in on where intervals leave room for f below `target`, which finds narrow wells."""
    indices = variables_of(piece)
    waiting = [(-math.inf, 0, box)]
    for _ in range(_BOXES):
        if not waiting:
            return
        _, minus_depth, box = heapq.heappop(waiting)
        constraints = list(piece.constraints)
        if (level := min(target, tally.value)) < math.inf:
            level -= 1e-7 + 1e-13 * abs(level)
            constraints.append(combine((1, piece.objective), (-1, level)))
        if ranges := contract(constraints, box, [piece.objective], passes=4):
            box = box_of(ranges, len(box))
            tally.offer([tuple(map(middle, box))])
            for half in halves(box, indices, -minus_depth):
                heapq.heappush(waiting, (ranges[piece.objective][0], minus_depth - 1, half))


def _descend(tally: _Tally, point: Point, box: Box) -> Iterator[Point]:
    """A coordinate search. Each variable has its own step, so their scales do not matter."""
    point = tally.clip(point)
    rank = tally.rank(point)
    steps = [min(abs(entry) or 1.0, high - low) / 8 for entry, (low, high) in zip(point, box)]
    for _ in range(_SWEEPS):
        for index, step in enumerate(steps):
            step = math.copysign(max(1, abs(step)), step) if tally.integer[index] else step
            trial = tally.clip(moved(point, index, point[index] + step))
            if trial != point and (reached := tally.rank(trial)) < rank:
                point, rank, steps[index] = trial, reached, 3 * step
            else:
                steps[index] = -step / 2
        yield point


def _run_ipopt(tally: _Tally, lower_level: LowerLevel, start: Point) -> None:
    """It follows curved constraints and equalities, which no coordinate step can."""
    budget = _IPOPT_PER_VARIABLE * len(start)
    harness = Harness(lower_level.relaxed, start, budget)
    uncounted = replace(lower_level, charge=harness.charge, fixed=tally.integer)
    with suppress(BudgetSpent), np.errstate(all="ignore"):
        ipopt(harness.evaluate, start, budget, np.random.default_rng(0), uncounted, max_iter=30)
    tally.offer([harness.best])
