"""Coordinate search and mesh adaptive direct search, with the two-phase extreme barrier.

The algorithms are those of Audet and Hare, Derivative-Free and Blackbox Optimization (2017),
chapters 3, 8 and 12. Points are tuples, because NumPy is the slower at these sizes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from operator import add, mul, sub

import numpy as np

from bilevel_referee.methods.counting import Evaluate
from bilevel_referee.methods.merit import violation, violation_of
from bilevel_referee.points import MANY
from bilevel_referee.problems.integers import Integer
from bilevel_referee.problems.problem import Point

# A poll takes the centre, the frame size, the mesh size and the last step that succeeded. It gives
# the points to try, each worked out only when it is asked for.
Poll = Callable[[Point, float, float, Point], Iterator[Point]]
Direction = tuple[int, float]  # A column of the poll's matrix, and a sign.

_polls: dict[tuple[Point, float, float], tuple[float, dict[Direction, list[float]]]] = {}
# This keeps them within some tens of megabytes, unless one poll alone is larger.
_MOST_POLL_ENTRIES = 500_000


class Incumbent:
    """The best point so far: of least violation in phase one, then of least feasible objective.

    latest: The values at the last point tried, whether or not it was the best.
    """

    def __init__(self, evaluate: Evaluate, start: Sequence[float]) -> None:
        self._evaluate = evaluate
        self.point: Point = tuple(map(float, start))
        self.last_step: Point = (0.0,) * len(self.point)
        self.values = self.latest = evaluate(self.point)
        self.violation = violation_of(self.values)

    def improved_by(self, trial: Point) -> bool:
        objective, constraints = self.latest = self._evaluate(trial)
        if self.violation == 0.0:
            if objective >= self.values[0] or (constraints and max(constraints) > 0.0):
                return False
        else:
            excess = violation(constraints)
            if objective == math.inf or excess >= self.violation:
                return False
            self.violation = excess
        self.last_step = tuple(map(sub, trial, self.point))
        self.point, self.values = trial, self.latest
        return True


Search = Callable[[Incumbent, float, float], bool]


def coordinate_search(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
    integer: Integer = (),
) -> None:
    """Poll ±Δ along each axis. Δ halves after a failed poll, and never grows."""
    poll = on_lattice(_coordinate_poll, integer)
    iterate(Incumbent(evaluate, start), poll, None, radius_init, radius_min, growth=1)


def mads(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
    integer: Integer = (),
) -> None:
    """The MADS poll with no search step."""
    poll = on_lattice(orthogonal_poll(rng), integer, rng)
    iterate(Incumbent(evaluate, start), poll, None, radius_init, radius_min)


def iterate(
    incumbent: Incumbent,
    poll: Poll,
    search: Search | None,
    radius_init: float,
    radius_min: float,
    growth: int = 2,
) -> None:
    """Search, then poll until the first success, while the frame size Δ is at least radius_min.

    In units of radius_init the mesh size is δ = min(1, Δ²). Phase two starts afresh from the
    first feasible point.
    """
    frame = radius_init
    while frame >= radius_min:
        mesh = min(radius_init, frame * frame / radius_init)
        phase_one = incumbent.violation > 0
        if search is not None and search(incumbent, frame, mesh):
            if max(map(abs, incumbent.last_step)) >= frame:
                frame *= growth
        else:
            trials = poll(incumbent.point, frame, mesh, incumbent.last_step)
            frame = frame * growth if any(map(incumbent.improved_by, trials)) else frame / 2
        if phase_one and incumbent.violation == 0:
            frame = radius_init
        if frame > 1e150:  # The objective is unbounded, and Δ² would overflow.
            return


def on_lattice(poll: Poll, integer: Integer, rng: np.random.Generator | None = None) -> Poll:
    """`poll` on the continuous variables, and then steps of max(1, round(Δ)) in the whole ones.

    Those go along each axis. With `rng` they also go in two variables at once, in new pairs at each
    poll, which can follow a constraint such as y1 + y2 ≤ 3.
    """
    if not integer:
        return poll
    whole = [index for index, is_integer in enumerate(integer) if is_integer]
    others = [index for index, is_integer in enumerate(integer) if not is_integer]

    def lattice_poll(centre: Point, frame: float, mesh: float, last_step: Point) -> Iterator[Point]:
        def changed(indices: Sequence[int], values: Sequence[float]) -> Point:
            new = dict(zip(indices, values))
            return tuple([new.get(index, value) for index, value in enumerate(centre)])

        length = float(max(1, round(frame)))
        for own, indices, size in ((poll, others, frame), (_coordinate_poll, whole, length)):
            part, last = (tuple([point[i] for i in indices]) for point in (centre, last_step))
            if indices:
                yield from (changed(indices, trial) for trial in own(part, size, mesh, last))
        if rng and len(whole) > 1:
            for _ in whole:
                pair = rng.choice(whole, 2, replace=False).tolist()
                steps = rng.choice((-length, length), 2).tolist()
                for sign in (1, -1):
                    yield changed(pair, [centre[i] + sign * step for i, step in zip(pair, steps)])

    return lattice_poll


def orthogonal_poll(rng: np.random.Generator) -> Poll:
    """± the columns of a Householder matrix I − 2vvᵀ, stretched to the frame and put on the mesh.

    v is kept while the frame grows, so that a direction that succeeds is followed further. At
    every other poll it is drawn anew on the sphere, so the directions become dense as δ/Δ → 0.
    """

    v: Point = ()
    last_frame = math.inf

    def poll(centre: Point, frame: float, mesh: float, last_step: Point) -> Iterator[Point]:
        nonlocal v, last_frame
        if len(centre) == 1:
            return _coordinate_poll(centre, frame, mesh, last_step)
        if frame <= last_frame:
            v = tuple(rng.standard_normal(len(centre)).tolist())
        last_frame = frame
        return _householder_poll(v, centre, frame, mesh, last_step)

    return poll


def _householder_poll(
    v: Point, centre: Point, frame: float, mesh: float, last_step: Point
) -> Iterator[Point]:
    scale, known = _householder(v, frame, mesh)
    along = scale * sum(map(mul, v, last_step))
    steps = []
    for direction in _by_angle([s - along * entry for s, entry in zip(last_step, v)]):
        if direction not in known:
            axis, sign = direction
            factor = -scale * v[axis]
            column = [factor * entry for entry in v]
            column[axis] += 1.0
            stretch = sign * frame / mesh / max(map(abs, column))
            known[direction] = [round(stretch * entry) * mesh for entry in column]
        steps.append(known[direction])
        yield tuple(map(add, centre, steps[-1]))
    for step in reversed(steps):
        yield tuple(map(sub, centre, step))


def _householder(v: Point, frame: float, mesh: float) -> tuple[float, dict[Direction, list[float]]]:
    """2/‖v‖², and the steps of this poll that have been worked out so far.

    Every solve with one seed draws the same vectors v, so most polls have been made before.
    """
    key = v, frame, mesh
    poll = _polls.get(key)
    if poll is None:
        if len(_polls) * (len(v) + 4) ** 2 > _MOST_POLL_ENTRIES:
            _polls.clear()
        poll = _polls[key] = 2 / sum(map(mul, v, v)), {}
    return poll


def _coordinate_poll(centre: Point, frame: float, mesh: float, last_step: Point) -> Iterator[Point]:
    others = [entry + 0.0 for entry in centre]  # As if a step of 0 were added: −0 becomes 0.
    order = _known_order if len(centre) <= MANY else _coordinate_order
    for axis, sign in order(last_step):
        trial = others.copy()
        trial[axis] = centre[axis] + sign * frame
        yield tuple(trial)


def _coordinate_order(last_step: Point) -> list[Direction]:
    forward = _by_angle(last_step)
    return forward + [(axis, -sign) for axis, sign in reversed(forward)]


_known_order = lru_cache(maxsize=256)(_coordinate_order)


def _by_angle(products: Sequence[float]) -> list[Direction]:
    """The directions, each with the sign that faces the last success, the nearest to it first.

    `products` holds the inner product of that success with each direction. A poll tries these,
    and then their opposites in reverse order.
    """
    nearness = [-abs(product) for product in products]
    axes = sorted(range(len(products)), key=nearness.__getitem__)
    return [(axis, -1.0 if products[axis] < 0.0 else 1.0) for axis in axes]
