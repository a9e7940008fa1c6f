"""Search all the wells along one variable, which costs far less than a polish of each."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bilevel_referee.backends.global_search.sample import Well
from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.problems.problem import Point, moved

# The farthest point of a grid around the best one is this many times as far as the nearest.
_SPAN = 40
# A well may be deeper than convexity allows. A thorough search doubts its deepest ones more.
_DOUBT, _DOUBT_THOROUGH, _DEEPEST = 1.5, 10, 4
# A well is left once its depth is known to this share of how f varies on the line.
_PRECISION, _PRECISION_THOROUGH = 1e-2, 1e-4


def grid_across(space: Space, index: int, count: int, rng: np.random.Generator) -> list[float]:
    """Evenly over the box, with its ends."""
    (low, high), shift = space.box[index].tolist(), rng.random()
    return [low, high, *(low + (high - low) * (k + shift) / count for k in range(count))]


def grid_around(
    space: Space, index: int, count: int, share: float, rng: np.random.Generator
) -> list[float]:
    """Ever closer to the best point, since the wells beside it may be of any size."""
    half, shift = count // 2, rng.random()
    reaches = [share * space.widths[index] / _SPAN ** ((k + shift) / half) for k in range(half)]
    centre, low, high = space.best[index], space.low[index], space.high[index]
    return [min(max(centre + sign * reach, low), high) for reach in reaches for sign in (-1, 1)]


def search_line(
    space: Space, centre: Point, index: int, grid: Iterable[float], thorough: bool = False
) -> list[Well]:
    """Evaluate the grid, and go some way down each well that may beat the best point.

    A `thorough` search is for a level with one variable, and gives only the wells that still need a
    polish: the best, and those at a constraint or at an end.
    """

    def f_at(t: float) -> float:
        return space.barrier(moved(centre, index, t))

    ts = sorted({centre[index], *grid})
    space.expect(moved(centre, index, t) for t in ts)
    fs = list(map(f_at, ts))
    finite = sorted(f for f in fs if f < math.inf) or [0.0]
    variation = finite[len(finite) // 2] - finite[0]
    enough = variation * (_PRECISION_THOROUGH if thorough else _PRECISION)
    padded = [math.inf, *fs, math.inf]
    lowest = _dips(fs)
    if thorough and math.inf in fs:  # A dip in the violation may hide a feasible stretch.
        violations = [space.rank(moved(centre, index, t))[0] for t in ts]
        lowest += [i for i in _dips(violations) if violations[i]]
    wells = []
    for place, i in enumerate(sorted(lowest, key=fs.__getitem__)):
        before, after, t = max(i - 1, 0), min(i + 1, len(ts) - 1), ts[i]
        if before < i < after and fs[i] < math.inf:
            doubt = _DOUBT_THOROUGH if thorough and place < _DEEPEST else _DOUBT
            t = _go_down(space, f_at, ts[before : after + 1], enough, doubt)
        point = moved(centre, index, t)
        if not thorough or point == space.best or math.inf in (padded[i], padded[i + 2]):
            size = (ts[after] - ts[before]) / 2 / space.widths[index]
            wells.append(Well(point, max(size, 1e-3)))
    return wells


def _dips(values: list[float]) -> list[int]:
    padded = [math.inf, *values, math.inf]
    return [i for i, value in enumerate(values) if padded[i] > value <= padded[i + 2]]


def _go_down(
    space: Space, f_at: Callable[[float], float], bracket: list[float], enough: float, doubt: float
) -> float:
    """Narrow a < b < c, with f least at b, by parabolas. Give the last b."""
    a, b, c = bracket
    fa, fb, fc = map(f_at, bracket)
    while True:
        left, right = (fa - fb) / (b - a), (fc - fb) / (c - b)
        # A convex well lies above the lines through its points, so it is at most this much deeper.
        room = max(left * (c - b), right * (b - a))
        if not enough < room < math.inf or fb - doubt * room > space.least:
            return b
        step = (left * (c - b) - right * (b - a)) / (2 * (left + right))
        # Steps that are too short leave the far end where it is, and tell little.
        far = c - b if c - b > b - a else a - b
        lopsided = abs(far) > 8 * min(c - b, b - a)
        if abs(step) < (0.1 if lopsided else 0.02) * abs(far):
            step = 0.1 * far
        t = b + step
        if not a < t < c or t == b:
            return b
        f = f_at(t)
        if f < fb:
            a, c, fa, fc = (b, c, fb, fc) if t > b else (a, b, fa, fb)
            b, fb = t, f
        elif t > b:
            c, fc = t, f
        else:
            a, fa = t, f
