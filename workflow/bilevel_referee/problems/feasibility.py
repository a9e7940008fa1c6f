"""Which points meet a problem's constraints, and how far outside them a search may go.

With no eps_feas stated, a point meets a constraint if moving each variable by a tiny share of its
scale would make it do so. That holds whatever units the constraint is written in.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.points import as_point
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import LEVELS, Level, Point, Problem, Values, finite
from bilevel_referee.problems.ranges import near, side_arrays
from bilevel_referee.problems.slopes import SHORT_STEP, opposites, scales, slopes
from bilevel_referee.problems.tolerance import EpsFeas, slack_for, within

# The share of its scale by which a claim's variable may be off. At their defaults SLSQP meets an
# equality to 1e-6, and Ipopt relaxes every constraint by 1e-8. A whole variable is exact, so its
# share covers rounding alone.
_EQUALITY, _INEQUALITY, _WHOLE = 1e-6, 1e-7, 1e-12
# A search gets this share on an equality, which no point may meet exactly.
_SEARCH = 1e-9
# Slopes cost a black box an evaluation for each variable. So none are taken at a row that, by the
# slopes at the start, is this many times too far outside.
_PLAINLY_OUTSIDE = 100
# The slack that lets a search begin at a claim is a power of this, so that few are ever needed.
_WIDER = 16
# The steps that draw a witness inside, and the share at which they have nothing more to gain.
_NEWTON_STEPS, _LAST_BITS = 20, 1e-15


class _Linearised(NamedTuple):
    """Its own constraints at one point, their slopes over long steps, and the variables' scales."""

    values: Array
    slopes: Array
    scales: Array


class _Sides(NamedTuple):
    """For each bound's constraint: its variable in x + y, its slope, and whether that is fixed."""

    indices: NDArray[np.intp]
    signs: Array
    is_fixed: NDArray[np.bool]


class Feasibility:
    """`eps_feas` is None if it is to follow the problem."""

    def __init__(self, problem: Problem, eps_feas: EpsFeas | None) -> None:
        self._problem, self._is_stated = problem, eps_feas is not None
        stated = slack_for(eps_feas, problem)
        self._stated = {"upper": stated.G, "lower": stated.g}
        self._at_start = cache(self._slopes_at_start)
        self._sides = cache(self._bounds_after_own)
        self.search_slack = cache(self._search_slack)

    def excess(
        self, level: Level, x: Point, y: Point, values: Values, errors: Sequence[float] = ()
    ) -> float:
        """The largest constraint that is broken: 0 if none is, and inf if the evaluation failed.

        `errors` say how far printing may have moved each entry of x + y.
        """
        if within(values, self._stated[level]):
            return 0.0
        if not finite(values):
            return math.inf
        found = np.array(values[1])
        broken = found > self._stated[level]
        if not self._is_stated or any(errors):
            over, count = found - self._stated[level], self._problem.n_own(level)
            indices, _, is_fixed = self._sides(level)
            as_inequality, as_equality = (
                self._reach(x, y, share, errors) for share in (_INEQUALITY, _EQUALITY)
            )
            reach = np.where(_seem_equalities(found[:count])[:, None], as_equality, as_inequality)
            of_bounds = np.where(is_fixed, as_equality[indices], as_inequality[indices])
            is_plain = (over[count:] > _PLAINLY_OUTSIDE * of_bounds).any()
            if not (is_plain or self._is_plainly_outside(level, over[:count], reach)):
                steep = np.abs(slopes(self._problem, level, x, y, SHORT_STEP))
                broken = over > np.append((steep * reach).sum(axis=1), of_bounds)
        return float(found[broken].max(initial=0))

    def _bounds_after_own(self, level: Level) -> _Sides:
        """They need no evaluation and no row of slopes, of which many would take n² of memory."""
        problem = self._problem
        bounds = problem.x_bounds if level == "upper" else problem.y_bounds
        has_any = problem.n_own(level) < problem.n_constraints(level)
        indices, signs, _ = side_arrays(bounds if has_any else ())
        is_fixed = np.equal(*np.transpose(bounds))[indices]
        return _Sides(indices + (problem.n_x if level == "lower" else 0), signs, is_fixed)

    def _reach(self, x: Point, y: Point, share: float, errors: Sequence[float]) -> Array:
        """How far each variable may move to meet a constraint."""
        problem = self._problem
        shares = np.where(problem.x_integer + problem.y_integer, _WHOLE, share)
        reach: Array = (0 if self._is_stated else shares) * scales(problem, x, y) + (errors or 0)
        return reach

    def _is_plainly_outside(self, level: Level, over: Array, reach: Array) -> bool:
        if isinstance(self._problem, FormulaProblem):
            return False
        rough = (np.abs(self._at_start(level).slopes) * reach).sum(axis=1)
        return bool(((rough > 0) & (over > _PLAINLY_OUTSIDE * rough)).any())

    def _slopes_at_start(self, level: Level) -> _Linearised:
        """Near the start, and not at it, where a slope is often 0."""
        problem = self._problem
        x, y = problem.rounded(near(problem.x0, problem.x_box), near(problem.y0, problem.y_box))
        count = problem.n_own(level)
        values = np.array(problem.draw(level, x, y, 1)[1][:count] if count else ())
        return _Linearised(values, slopes(problem, level, x, y, 1), scales(problem, x, y))

    def equalities(self, level: Level) -> set[int]:
        """The constraints that are halves of an equality, besides those of fixed variables."""
        if self._problem.only_bounds(level):
            return set()
        values, steep, lengths = self._at_start(level)
        bounds = self._problem.x_bounds + self._problem.y_bounds
        moving = steep[:, [low < high for low, high in bounds]]
        halves = opposites(np.column_stack([values, steep * lengths]))
        return {index for index in halves if moving[index].any()}

    def _search_slack(self, level: Level) -> Point:
        return self._stated[level] if self._is_stated else self._least_slack(level)

    def _least_slack(self, level: Level) -> Point:
        """0 wherever a search can step inside. It cannot on an equality, or among whole values."""
        problem, slack = self._problem, np.zeros(self._problem.n_constraints(level))
        if not problem.only_bounds(level):
            # A search at the lower level moves no x.
            whole_x = problem.x_integer if level == "upper" else (False,) * problem.n_x
            whole = np.array(whole_x + problem.y_integer)
            own = self._at_start(level).slopes[:, whole].any(axis=1)
            slack[np.append(own, whole[self._sides(level).indices])] = _WHOLE
            slack[list(self.equalities(level))] = _SEARCH
            slack *= self._sizes(level)
        return _powers_of_two(slack)

    def _sizes(self, level: Level) -> Array:
        """How far each constraint moves when every variable moves by its scale."""
        _, steep, lengths = self._at_start(level)
        return np.append(np.abs(steep) @ lengths, lengths[self._sides(level).indices])

    def slack_around(self, g: Point) -> Point:
        """About the least slack under which a claim with these values of g is feasible."""
        slack, stated = np.array(self._least_slack("lower")), self._stated["lower"]
        if (broken := np.array(g) > slack).any():
            sizes = np.where(self._sizes("lower") > 0, self._sizes("lower"), 1)
            share = _WIDER ** math.ceil(math.log((g / sizes)[broken].max(), _WIDER))
            slack = np.maximum(slack, _powers_of_two(share * sizes))
        if self._is_stated and within((0, g), stated):
            slack = np.minimum(slack, stated)
        return tuple(slack.tolist())

    def drawn_inside(self, x: Point, y: Point, claimed: Point) -> Point | None:
        """A point near y that breaks g no more than a claim does, but for rounding.

        `claimed` is g at the claim. It gives None if Newton's method finds no such point.
        """

        def over(y: Point) -> Array:
            values = self._problem.draw("lower", x, y, 1)
            found: Array = values[1] - np.maximum(claimed, 0)
            return found if finite(values) else np.full(len(claimed), math.inf)

        def share(excess: Array) -> float:
            return float((excess / np.maximum(self._sizes("lower"), 1e-100)).max(initial=0))

        excess = over(y)
        for _ in range(_NEWTON_STEPS):
            if (excess <= 0).all() or share(excess) <= _LAST_BITS:
                return y
            if not share(nearer := over(inside := self._step_inside(x, y, excess))) < share(excess):
                break
            y, excess = inside, nearer
        return y if share(excess) <= 2 * _WHOLE else None

    def _step_inside(self, x: Point, y: Point, over: Array) -> Point:
        """The nearest y, to first order, at which each constraint is lower by at least `over`."""
        problem, n_x = self._problem, len(x)
        free = [n_x + index for index, whole in enumerate(problem.y_integer) if not whole]
        if not free:
            return y
        lengths = scales(problem, x, y)[n_x:]
        steep = slopes(problem, "lower", x, y, SHORT_STEP, free)[:, n_x:] * lengths
        norms, own = np.linalg.norm(steep, axis=1), over[: len(steep)]
        held, step = np.zeros(len(own), dtype=bool), np.zeros(len(y))
        # A bound that is broken fixes the step of its variable.
        indices, signs, _ = self._sides("lower")
        indices, is_fixed = indices - n_x, np.array(problem.y_integer)
        to_bounds = -signs * over[len(own) :] / lengths[indices]
        while True:
            broken = (own + steep @ step > 0) & (norms > 0) & ~held
            beyond = (signs * (step[indices] - to_bounds) > 0) & ~is_fixed[indices]
            if not (broken.any() or beyond.any()):
                return as_point(y + step * lengths)
            held |= broken
            is_fixed[indices[beyond]], step[indices[beyond]] = True, to_bounds[beyond]
            rows, step[~is_fixed] = steep[held] / norms[held, None], 0
            left = -own[held] / norms[held] - rows @ step
            step[~is_fixed] = np.linalg.lstsq(rows[:, ~is_fixed], left, rcond=1e-8)[0]


def _seem_equalities(found: Array) -> NDArray[np.bool]:
    """Whether each constraint is broken, and another has the opposite value."""
    ordered = np.sort(-found)
    first, last = (np.searchsorted(ordered, found * (1 + way * 1e-3)) for way in (-1, 1))
    return (found > 0) & (first < last)


def needs_slack(problem: Problem) -> bool:
    """Whether a search may need some, as far as is known without paying for an evaluation."""
    if isinstance(problem, BlackBox):
        return problem.has_equalities or bool(problem.integer and problem.n_G + problem.n_g)
    return any(map(any, map(Feasibility(problem, None).search_slack, LEVELS)))


def _powers_of_two(slack: Array) -> Point:
    """Rounded up, so that the last bits of a slope do not change a key of the cache."""
    return tuple(2.0 ** math.ceil(math.log2(each)) if each else 0.0 for each in slack.tolist())
