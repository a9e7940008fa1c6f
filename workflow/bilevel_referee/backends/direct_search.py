"""Coordinate search and mesh adaptive direct search, with the two-phase extreme barrier.

The algorithms are those of Audet and Hare, Derivative-Free and Blackbox Optimization (2017),
chapters 3, 8 and 12. Points are tuples, because NumPy is the slower at these sizes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import add, mul, sub

import numpy as np

from bilevel_referee.harness.counting import Evaluate, violation
from bilevel_referee.problems.problem import Point

# A poll takes the frame size, the mesh size and the last step that succeeded, and gives steps.
Poll = Callable[[float, float, Point], Iterator[Sequence[float]]]


class Incumbent:
    """The best point so far: of least violation in phase one, then of least feasible objective."""

    def __init__(self, evaluate: Evaluate, start: Sequence[float]) -> None:
        self._evaluate = evaluate
        self.point: Point = tuple(map(float, start))
        self.last_step: Point = (0.0,) * len(self.point)
        self.values = evaluate(self.point)
        self.violation = violation(self.values[1]) if self.values[0] < math.inf else math.inf

    def improved_by(self, trial: Point) -> bool:
        objective, constraints = values = self._evaluate(trial)
        if self.violation == 0:
            if objective >= self.values[0] or (constraints and max(constraints) > 0):
                return False
        else:
            excess = violation(constraints)
            if objective == math.inf or excess >= self.violation:
                return False
            self.violation = excess
        self.last_step = tuple(map(sub, trial, self.point))
        self.point, self.values = trial, values
        return True


Search = Callable[[Incumbent, float, float], bool]


def coordinate_search(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> None:
    """Poll ±Δ along each axis. Δ halves after a failed poll, and never grows."""
    iterate(Incumbent(evaluate, start), _coordinate_poll, None, radius_init, radius_min, growth=1)


def mads(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> None:
    """The MADS poll with no search step."""
    iterate(Incumbent(evaluate, start), orthogonal_poll(rng), None, radius_init, radius_min)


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
            centre = incumbent.point
            for step in poll(frame, mesh, incumbent.last_step):
                if incumbent.improved_by(tuple(map(add, centre, step))):
                    frame *= growth
                    break
            else:
                frame /= 2
        if phase_one and incumbent.violation == 0:
            frame = radius_init
        if frame > 1e150:  # The objective is unbounded, and Δ² would overflow.
            return


def orthogonal_poll(rng: np.random.Generator) -> Poll:
    """± the columns of a Householder matrix I − 2vvᵀ, stretched to the frame and put on the mesh.

    v is kept while the frame grows, so that a direction that succeeds is followed further. At
    every other poll it is drawn anew on the sphere, so the directions become dense as δ/Δ → 0.
    """

    v: list[float] = []
    last_frame = math.inf

    def poll(frame: float, mesh: float, last_step: Point) -> Iterator[Sequence[float]]:
        nonlocal v, last_frame
        n = len(last_step)
        if n == 1:
            yield from _coordinate_poll(frame, mesh, last_step)
            return
        if frame <= last_frame:
            v = rng.standard_normal(n).tolist()
        last_frame = frame
        scale = 2 / sum(map(mul, v, v))
        along = scale * sum(map(mul, v, last_step))
        steps: dict[int, list[float]] = {}
        for axis, sign in _by_angle([s - along * entry for s, entry in zip(last_step, v)]):
            if axis in steps:
                yield [-entry for entry in steps[axis]]
                continue
            factor = -scale * v[axis]
            column = [factor * entry for entry in v]
            column[axis] += 1
            stretch = sign * frame / mesh / max(map(abs, column))
            steps[axis] = [round(stretch * entry) * mesh for entry in column]
            yield steps[axis]

    return poll


def _coordinate_poll(frame: float, mesh: float, last_step: Point) -> Iterator[Sequence[float]]:
    for axis, sign in _by_angle(last_step):
        step = [0.0] * len(last_step)
        step[axis] = sign * frame
        yield step


def _by_angle(products: Sequence[float]) -> list[tuple[int, int]]:
    """Each direction and its opposite, the nearest to the last success first.

    `products` holds the inner product of that success with each direction.
    """
    if len(products) == 1:
        return [(0, -1), (0, 1)] if products[0] < 0 else [(0, 1), (0, -1)]
    axes = sorted(range(len(products)), key=lambda axis: -abs(products[axis]))
    forward = [(axis, -1 if products[axis] < 0 else 1) for axis in axes]
    return forward + [(axis, -sign) for axis, sign in reversed(forward)]
