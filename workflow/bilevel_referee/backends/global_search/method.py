"""Search the whole of a level: sample it, go down the wells that show, and polish the best.

The shares of the budget below were chosen on BOLIB and on scripts/benchmarks/wells_tuning.py.
A level with whole variables goes to lattice.py, which calls this search for its continuous ones.
"""

import math
from functools import partial

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.global_search.convexity import solves_as_convex
from bilevel_referee.backends.global_search.kinks import is_rough, simplex_search
from bilevel_referee.backends.global_search.lattice import LatticeSearch
from bilevel_referee.backends.global_search.lines import grid_across, grid_around, search_line
from bilevel_referee.backends.global_search.polish import polish, polish_exactly
from bilevel_referee.backends.global_search.sample import (
    Well,
    first_sample,
    spread,
    trend_minimum,
    wells_among,
)
from bilevel_referee.backends.global_search.sides import narrow_to_constraints
from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.methods.counting import Evaluate, Expect, expect_nothing
from bilevel_referee.methods.unit_box import widened_to
from bilevel_referee.problems.integers import Integer
from bilevel_referee.problems.problem import Point

# The first sample. With one variable a well is cheap to go down, so the sample can be larger.
_SAMPLE, _SAMPLE_OF_ONE = 0.25, 0.5
# The polishes after the first sample, and after each later stage.
_FIRST_WELLS, _LATER_WELLS = 0.17, 0.1
# One line along each variable, and one sample around the best point.
_LINES, _ZOOM = 0.1, 0.08
# Kept back for the last polish, which is slower at a kink.
_FINISH, _FINISH_ROUGH = 0.06, 0.25
# Finding a sample's wells takes time and memory that grow with the square of its size.
_LARGEST_SAMPLE = 400
# "Around the best point" is within this share of the box's width.
_NEAR = 0.2


def search(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    integer: Integer = (),
    expect: Expect = expect_nothing,
    may_stop: bool = True,
) -> None:
    """It `may_stop` early on a convex level. Among whole values, convexity would prove little."""
    space = Space(evaluate, start, budget, bounds, box, expect)
    with np.errstate(all="ignore"), space.stage(budget):
        if _has_free_whole(space, integer):
            LatticeSearch(space, integer, rng, partial(search, may_stop=False), descend).search()
            return
        narrow_to_constraints(space, rng)
        space.evaluate(space.start)
        if space.start:  # Or else every variable is fixed.
            _Search(space, budget, rng).run(may_stop)


def descend(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    integer: Integer = (),
    expect: Expect = expect_nothing,
    to_the_bottom: bool = True,
) -> None:
    """Polish a claim."""
    bounds = widened_to(start, bounds)
    space = Space(evaluate, start, budget, bounds, box, expect)
    with np.errstate(all="ignore"), space.stage(budget):
        space.evaluate(space.start)
        if _has_free_whole(space, integer):
            LatticeSearch(space, integer, rng, search, descend).descend()
        elif space.start:
            with space.stage(0.4 * budget):
                polish(space, space.start, [0.01 * scale for scale in space.scales(space.start)])
            if to_the_bottom:
                _finish(space)


def _has_free_whole(space: Space, integer: Integer) -> bool:
    return bool(integer) and any(integer[index] for index in space.free)


def _finish(space: Space) -> None:
    """Take the best point as near to the bottom of its well as rounding allows."""
    if is_rough(space):
        simplex_search(space)
    polish_exactly(space)


class _Search:
    def __init__(self, space: Space, budget: int, rng: np.random.Generator) -> None:
        self._space, self._budget, self._rng = space, budget, rng
        self._n = len(space.start)
        self._sample: list[Point] = []  # With one variable, a line search takes its place.
        self._wells: list[Well] = []  # Those that no polish has gone down yet.
        self._bottoms: set[Point] = set()

    def run(self, may_stop: bool) -> None:
        space, budget = self._space, self._budget
        with space.stage(space.left - _FINISH * budget):
            count = self._count(_SAMPLE if self._n > 1 else _SAMPLE_OF_ONE)
            sample = first_sample(space, count, self._rng)
            if may_stop and solves_as_convex(space, sample, self._rng):
                return
            self._first_look(sample.points)
        # The last polish may find much more, so where it is cheap it is also made now.
        reserve, finished = _FINISH_ROUGH, math.inf
        if not is_rough(space):
            with space.stage(_FINISH_ROUGH * budget):
                polish_exactly(space)
                finished = space.least
            reserve = _FINISH
        with space.stage(space.left - reserve * budget):
            left = math.inf
            while space.left < left:
                left = space.left
                self._look_again()
        if not math.isclose(space.least, finished, rel_tol=1e-13, abs_tol=1e-13):
            _finish(space)

    def _first_look(self, sample: list[Point]) -> None:
        space = self._space
        self._add_to_sample(sample)
        self._go_down(1)
        if self._n > 1:
            for point in filter(None, (trend_minimum(space, self._sample), space.start)):
                self._polish(Well(point, 0.04))
        self._go_down(_FIRST_WELLS * self._budget)

    def _look_again(self) -> None:
        """Deep wells tend to lie near each other, or in line. Then the whole box has its turn."""
        space, later = self._space, _LATER_WELLS * self._budget
        self._search_lines(across=True)
        self._go_down(1)
        if self._n > 1:
            near = spread(space.around(space.best, _NEAR), self._count(_ZOOM), self._rng)
            self._wells += wells_among(space, [space.best, *near])
            self._go_down(later)
        self._search_lines(across=False)
        self._go_down(later)
        count = min(1 + int(0.6 * space.left), _LARGEST_SAMPLE // 2)
        self._add_to_sample(spread(space.box, count, self._rng))
        self._go_down(later)

    def _count(self, share: float) -> int:
        return min(int(share * self._budget), _LARGEST_SAMPLE)

    def _add_to_sample(self, points: list[Point]) -> None:
        space = self._space
        if self._n == 1:
            grid = [value for (value,) in (*space.seen, *points)]
            self._wells += search_line(space, space.start, 0, grid, thorough=True)
        else:
            self._sample = self._sample[-_LARGEST_SAMPLE:] + points
            self._wells += wells_among(space, self._sample)

    def _search_lines(self, across: bool) -> None:
        """Through the best point along each variable: `across` the box, or else near that point."""
        space, rng = self._space, self._rng
        count = max(4, int(_LINES * self._budget / self._n))
        for index in rng.permutation(self._n).tolist():
            if across:
                grid = grid_across(space, index, count, rng)
            else:
                grid = grid_around(space, index, count, _NEAR, rng)
            if self._n == 1:
                self._add_to_sample([(value,) for value in grid])
            else:
                self._wells += search_line(space, space.best, index, grid)

    def _go_down(self, evaluations: float) -> None:
        """Polish the deepest wells. None is begun after this many evaluations."""
        space = self._space
        until = space.left - evaluations
        self._wells.sort(key=lambda well: space.rank(well.point), reverse=True)
        while self._wells and space.left > until:
            well = self._wells.pop()
            if not any(self._leads_to(well, bottom) for bottom in self._bottoms):
                self._polish(well)

    def _leads_to(self, well: Well, bottom: Point) -> bool:
        space = self._space
        offsets = [(a - b) / width for a, b, width in zip(well.point, bottom, space.widths)]
        return math.hypot(*offsets) < well.size and space.rank(bottom) <= space.rank(well.point)

    def _polish(self, well: Well) -> None:
        steps = [0.7 * well.size * width for width in self._space.widths]
        self._bottoms |= {well.point, polish(self._space, well.point, steps)}
