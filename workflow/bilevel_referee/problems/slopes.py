"""How the constraints change with each variable, which sets the scale of "almost met"."""

import math
from collections.abc import Iterable
from itertools import combinations, starmap

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.problems.problem import Level, Point, Problem, finite, moved

# The step of a slope at one point, as a share of the variable's scale.
SHORT_STEP = 1e-6
# A variable has a size of at least 1, unless it starts between 0 and this, as a capacitance does.
_TINY = 1e-4


def scales(problem: Problem, x: Point, y: Point) -> Array:
    """For each entry of x + y, the length against which a step from here is small or large."""
    starts = np.abs(problem.x0 + problem.y0)
    widths = np.ptp(np.vstack([problem.x_box, problem.y_ranges["box"]]), axis=1)
    sizes = np.maximum(np.where((starts > 0) & (starts < _TINY), starts, 1), np.abs(x + y))
    return np.where(widths > 0, np.minimum(sizes, widths), sizes)


def slopes(
    problem: Problem, level: Level, x: Point, y: Point, step: float, indices: Iterable[int] = ()
) -> Array:
    """A row for each of its own constraints, and a column for each entry of x + y or of `indices`.

    A continuous variable moves by `step` times its scale, and a whole one by 1. It moves the way
    that keeps to its bounds, and the slope is 0 where the evaluation fails both ways.
    """
    if not (count := problem.n_own(level)):
        return np.zeros((0, len(x) + len(y)))
    point, here = x + y, np.array(problem.draw(level, x, y, 1)[1][:count])
    whole, bounds = problem.x_integer + problem.y_integer, problem.x_bounds + problem.y_bounds
    steps = np.where(whole, 1, step * scales(problem, x, y)).tolist()
    found = np.zeros((len(here), len(point)))
    changes = {}
    for index in indices or range(len(point)):
        low, high = bounds[index]
        length = (
            steps[index] if whole[index] or low == high else min(steps[index], (high - low) / 2)
        )
        changes[index] = length if point[index] + length <= high else -length

    def draw_at(index: int, change: float) -> tuple[Point, Point, int]:
        near = moved(point, index, point[index] + change)
        return near[: len(x)], near[len(x) :], 1

    problem.expect(level, starmap(draw_at, changes.items()))
    for index, ahead in changes.items():
        for change in (ahead, -ahead):
            if finite(there := problem.draw(level, *draw_at(index, change))):
                found[:, index] = (there[1][:count] - here) / change
                break
    return np.where(np.isfinite(found), found, 0)


def opposites(rows: Array) -> set[int]:
    """The rows that another one cancels, as do the two inequalities that make an equality."""
    sizes = np.abs(rows).sum(axis=1)
    order = [index for index in np.argsort(sizes).tolist() if 0 < sizes[index] < math.inf]
    # Only rows of one size can cancel, so a thousand bounds need not be compared in pairs.
    groups = np.split(order, 1 + np.flatnonzero(np.diff(np.log(sizes[order])) > 1e-9))
    return {
        index
        for group in groups
        for pair in combinations(group.tolist(), 2)
        if np.abs(rows[pair[0]] + rows[pair[1]]).sum() <= 1e-9 * sizes[pair[0]]
        for index in pair
    }
