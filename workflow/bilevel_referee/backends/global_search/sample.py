"""Where to look: points spread over a box, and the wells that their values show."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.methods.unit_box import latin_hypercube
from bilevel_referee.problems.problem import Point


@dataclass(frozen=True, slots=True)
class Well:
    """The best point known in it, and the spacing of the points there, in widths of the box."""

    point: Point
    size: float


@dataclass(frozen=True)
class FirstSample:
    """`half` has about half of its `points`, and covers as much with wider gaps."""

    points: list[Point]
    half: list[Point]


def spread(box: Array, count: int, rng: np.random.Generator) -> list[Point]:
    """Evenly: a shifted Kronecker sequence, or a Latin hypercube where that would be too short.

    SciPy has such designs, but importing them takes as long as fifty solves.
    """
    n = len(box)
    if 1 < n <= 5:
        ratio = 1.5  # It becomes the root of r^(n + 1) = r + 1, the golden ratio for n variables.
        for _ in range(30):
            ratio = (1 + ratio) ** (1 / (n + 1))
        unit = (np.outer(np.arange(count), ratio ** -np.arange(1.0, n + 1)) + rng.random(n)) % 1
    else:
        unit = latin_hypercube(count, n, rng, even=True)
    return _points(np.minimum(box[:, 0] + unit * (box[:, 1] - box[:, 0]), box[:, 1]))


def first_sample(space: Space, count: int, rng: np.random.Generator) -> FirstSample:
    """The start, the box and its corners. Where a side is no bound, also points near and far.

    Those lie in pairs about the start, from 0.003 to 100 widths of the box away.
    """
    n = len(space.start)
    corners = list(product(*space.box.tolist())) if 2**n <= count // 12 else []
    pairs = 0 if np.array_equal(space.box.T, [space.low, space.high]) else count // 8
    directions = rng.standard_normal((pairs, n))
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    steps = 10 ** np.linspace(-2.5, 2, pairs)[:, None] * directions * space.widths
    around = np.clip(space.start + np.vstack([steps, -steps]), space.low, space.high)
    inside = spread(space.box, count - len(around) - len(corners), rng)
    others = [*_points(around), *corners]
    points = [space.start, *inside, *others]
    # The first half of a Kronecker sequence is evenly spread too.
    half = sorted(points)[::2] if n == 1 else [space.start, *inside[: len(inside) // 2], *others]
    return FirstSample(points, half)


def wells_among(space: Space, points: list[Point]) -> list[Well]:
    """Evaluate the points. Each that beats its n + 1 nearest neighbours, or six, shows a well."""
    space.expect(points)
    ranks = {point: space.rank(point) for point in points}
    points = sorted((point for point in ranks if ranks[point][0] < math.inf), key=ranks.__getitem__)
    if len(points) < 2:
        return [Well(point, 0.1) for point in points]
    unit = (np.array(points) - points[0]) / space.widths
    lengths = (unit * unit).sum(axis=1)
    squares = unit @ (-2 * unit.T)
    squares += lengths
    squares += lengths[:, None]
    np.fill_diagonal(squares, math.inf)
    to_better = squares.min(axis=1, where=np.tri(len(points), dtype=bool), initial=math.inf)
    neighbours = min(len(space.start) + 1, 6, len(points) - 1)
    lowest = np.flatnonzero((squares < to_better[:, None]).sum(axis=1) >= neighbours)
    sizes = np.sqrt(np.fmax(squares[lowest].min(axis=1), 1e-12))
    return [Well(points[index], size) for index, size in zip(lowest, sizes.tolist())]


def trend_minimum(space: Space, points: list[Point]) -> Point | None:
    """That of a separable quadratic fitted to f in the box. It sees through ripples on a bowl."""
    n, centre = len(space.start), space.box.mean(axis=1)
    unit = (np.array(points) - centre) / space.widths
    values = np.array([space.evaluate(point)[0] for point in points])
    used = (np.abs(unit).max(axis=1) <= 0.5) & (np.abs(values) < 1e150)
    if used.sum() < 4 * n + 2:
        return None
    terms = np.hstack([unit, unit * unit, np.ones((len(unit), 1))])
    fit = np.linalg.lstsq(terms[used], values[used], rcond=None)[0]
    slopes, curvatures = fit[:n], fit[n : 2 * n]
    if not (curvatures > 0).all():
        return None
    return tuple(np.clip(centre - slopes / (2 * curvatures) * space.widths, *space.box.T).tolist())


def _points(rows: Array) -> list[Point]:
    return list(map(tuple, rows.tolist()))
