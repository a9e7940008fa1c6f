"""End the search early on a level that shows every sign of being convex, and so has one well.

A second well bends f the wrong way on its rim, which is far wider than the part that lies below
the best point. So three points on a line can show a well that none of them is in.
The numbers below were chosen on the problems that method.py names.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.backends.global_search.kinks import is_rough
from bilevel_referee.backends.global_search.lines import grid_around
from bilevel_referee.backends.global_search.polish import polish, polish_exactly
from bilevel_referee.backends.global_search.sample import FirstSample, wells_among
from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.problems.problem import Point, moved
from bilevel_referee.problems.slopes import opposites

# A point may lie above a chord by this share of the values' size, which is for their rounding.
_ROUNDING = 1e-11
# Two descents end at one place if they are this close: in f, as a share of its usual height above
# the least, and in y, as a share of the box.
_SAME_HEIGHT, _SAME_PLACE = 1e-7, 1e-4
# The evaluations of the last polish, as a share of the first sample's.
_LAST_POLISH = 0.25
# A sample needs so many points for each variable. With so few variables, half of it may do.
_ENOUGH, _FEW = 30, 2
# For each variable: the lowest points that are joined to the best, and those on a line through it.
_JOINED, _ON_A_LINE = 4, 8
# As shares of the box: the first step of a descent, and the reach of such a line.
_STEP, _REACH = 0.03, 0.2


def solves_as_convex(space: Space, first: FirstSample, rng: np.random.Generator) -> bool:
    """Whether the sample seems convex, two descents end alike, and f is convex around their end.

    Most other levels show themselves in the sample, and have then lost no evaluation.
    """
    n = len(space.start)
    sample = first.half if n <= _FEW and len(first.half) >= _ENOUGH * n else first.points
    if len(sample) < _ENOUGH * n or not _seems_convex(space, sample):
        return False
    values = [space.evaluate(point)[0] for point in sample]
    height = float(np.median(values)) - min(values)
    if height <= _ROUNDING * abs(min(values)):
        return False  # On a plateau, a well may have no rim.
    if not _descents_agree(space, sample, height):
        return False
    with space.stage(_LAST_POLISH * len(first.points)):
        polish_exactly(space)
    least, centre = space.least, space.best
    for index in range(n):
        grid = grid_around(space, index, _ON_A_LINE, _REACH, rng)
        line = [moved(centre, index, value) for value in (centre[index], *grid)]
        if not _is_convex_along(space, [*space.seen, *line] if n == 1 else line):
            return False
    return least - space.least <= _ROUNDING * height


def _descents_agree(space: Space, sample: list[Point], height: float) -> bool:
    """One starts at the lowest point, and one at a middling point. They must also get inside g.

    In a valley whose floor falls very gently, or at a kink, each would stall at another height.
    """
    ranked, steps = sorted(sample, key=space.rank), [_STEP * width for width in space.widths]
    ends = [polish(space, ranked[i], steps, patient=True) for i in (0, len(ranked) // 2)]
    values = [space.least, *(space.evaluate(end)[0] for end in ends)]
    gap, distance = np.ptp(values) / height, np.max(np.ptp(ends, axis=0) / space.widths)
    is_one_place = gap <= _SAME_HEIGHT and distance <= _SAME_PLACE
    # On too few digits they would not have met, so a variable with no effect is no such sign.
    return bool(gap <= _ROUNDING or (is_one_place and not is_rough(space, may_be_flat=True)))


def _seems_convex(space: Space, sample: list[Point]) -> bool:
    if len(space.start) == 1:
        return _is_convex_along(space, sample)
    if not _is_convex_among(space, sample):
        return False
    if opposites(np.array([space.evaluate(point)[1] for point in sample]).T):
        return False  # A descent meets an equality only by luck, so it needs all its attempts.
    lowest = sorted(sample, key=space.rank)[: _JOINED * len(space.start)]
    wells = [well.point for well in wells_among(space, sample)]
    return _is_convex_towards(space, lowest[0], lowest + wells)


def _is_convex_along(space: Space, line: Sequence[Point]) -> bool:
    """For points on one line, in any order."""
    points = sorted(set(line))
    middles = np.arange(1, len(points) - 1)
    return _lie_below_chords(space, points, middles - 1, middles, middles + 1)


def _is_convex_among(space: Space, points: Sequence[Point]) -> bool:
    """At each point that is halfway between two others, as many in a Kronecker sequence are."""
    points = list(dict.fromkeys(points))
    unit = (np.array(points) - points[0]) / space.widths
    # Along a direction that is in no way special, only such a point falls halfway.
    along = unit @ np.sqrt(np.arange(2.0, 2 + unit.shape[1]) + np.pi)
    order = along.argsort()
    first, last = np.triu_indices(len(points), 1)
    places = along[order].searchsorted((along[first] + along[last]) / 2 - 1e-12)
    middle = order[places.clip(max=len(points) - 1)]
    is_halfway = np.abs(unit[first] + unit[last] - 2 * unit[middle]).max(axis=1) < 1e-13
    return _lie_below_chords(space, points, first[is_halfway], middle[is_halfway], last[is_halfway])


def _is_convex_towards(space: Space, centre: Point, others: Sequence[Point]) -> bool:
    """Halfway from the centre to each of the others, where it evaluates."""
    ends = [point for point in dict.fromkeys(others) if point != centre]
    halfway = [tuple([(a + b) / 2 for a, b in zip(centre, end)]) for end in ends]
    last = 1 + np.arange(len(ends))
    return _lie_below_chords(space, [centre, *ends, *halfway], 0 * last, last + len(ends), last)


def _lie_below_chords(
    space: Space,
    points: Sequence[Point],
    first: NDArray[np.intp],
    middle: NDArray[np.intp],
    last: NDArray[np.intp],
) -> bool:
    """Whether f and every constraint do so at each middle point. The arrays index the points."""
    space.expect(points)
    values: Array = np.array([(f, *g) for f, g in map(space.evaluate, points)])
    places = np.array(points)
    whole, part = (np.abs(places[end] - places[first]).sum(axis=1) for end in (last, middle))
    chords = values[first] + (part / whole)[:, None] * (values[last] - values[first])
    sizes = np.abs(values[first]) + np.abs(values[last]) + np.median(np.abs(values), axis=0)
    return bool(np.isfinite(values).all() and (values[middle] - chords <= _ROUNDING * sizes).all())
