"""MADS with a search step that minimises quadratic models of the objective and constraints."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.direct_search import Incumbent, iterate, on_lattice, orthogonal_poll
from bilevel_referee.backends.quadratic_model import Models, fit, minimise
from bilevel_referee.methods.counting import Evaluate
from bilevel_referee.methods.merit import LARGEST_OBJECTIVE
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values

_known_moves: dict[object, Array | None] = {}
_MOST_KNOWN_MOVES = 10_000


def mads_quad(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
    integer: Integer = (),
) -> None:
    search, poll = (
        _Search(evaluate, len(start), integer),
        on_lattice(orthogonal_poll(rng), integer, rng),
    )
    with np.errstate(all="ignore"):
        incumbent = Incumbent(search.evaluate, start)
        iterate(incumbent, poll, search, radius_init, radius_min)


class _Search:
    """Remembers the evaluations, and proposes one mesh point an iteration.

    Fitting is the costly part. So after a search that proposes nothing, the next one waits
    for twice as many iterations, or until a poll moves the incumbent.
    """

    def __init__(self, evaluate: Evaluate, n: int, integer: Integer) -> None:
        self._evaluate, self._integer = evaluate, integer
        self._seen: set[Point] = set()
        # Points are columns, since NumPy is far quicker at the distances that way. Each has a row
        # of values: the objective and the constraints. Both wait in `_new` until the next search.
        self._points: Array = np.empty((n, 0))
        self._values: Array = np.empty(0)
        self._new: list[float] = []
        self._stalled_at: Point | None = None
        self._wait = self._waited = 0

    def evaluate(self, point: Sequence[float]) -> Values:
        objective, constraints = values = self._evaluate(point)
        key = tuple(point)
        if key not in self._seen:
            self._seen.add(key)
            if objective < math.inf:
                self._new += (*key, objective, *constraints)
        return values

    def __call__(self, incumbent: Incumbent, frame: float, mesh: float) -> bool:
        if incumbent.point != self._stalled_at:
            self._wait = 0
        elif self._waited < self._wait:
            self._waited += 1
            return False
        trial = self._propose(incumbent, frame, mesh)
        if trial is None or trial in self._seen:
            self._stalled_at, self._wait, self._waited = incumbent.point, 2 * self._wait + 1, 0
            return False
        return incumbent.improved_by(trial)

    def _propose(self, incumbent: Incumbent, frame: float, mesh: float) -> Point | None:
        n = len(incumbent.point)
        objective, constraints = incumbent.values
        if self._new:
            new = np.fromiter(self._new, float, len(self._new)).reshape(
                -1, n + 1 + len(constraints)
            )
            self._points = np.concatenate((self._points, new[:, :n].T), axis=1)
            self._values = np.concatenate((self._values.reshape(-1, new.shape[1] - n), new[:, n:]))
            self._new.clear()
        if len(self._values) <= n or incumbent.violation == math.inf:
            return None
        centre = np.array(incumbent.point)
        steps = self._points - centre[:, None]
        distances = np.abs(steps).max(axis=0)
        # The centre is left out, with any point that only rounding tells from it.
        distances[distances < mesh / 2] = math.inf
        enough = min(n * (n + 3) // 2 + n - 1, 6 * n, int(np.count_nonzero(distances < math.inf)))
        if enough < n:
            return None
        near = distances.argsort(kind="stable")[:enough]
        radius = float(distances[near[-1]])
        samples = (
            np.ascontiguousarray(steps.T[near]) / radius,
            self._values[near],
            np.array((objective, *constraints)),
        )
        step_to = _feasibility_moves if incumbent.violation > 0.0 else _moves
        moves = step_to(*samples, max(2.0, 4 * frame / radius), mesh / radius)
        if moves is None:
            return None
        trial: Point = tuple((centre + moves * mesh).tolist())
        trial = rounded(trial, self._integer) if self._integer else trial
        return trial if math.isfinite(sum(trial)) else None


def _moves(steps: Array, values: Array, centre: Array, reach: float, mesh: float) -> Array | None:
    """To the minimiser of the models of these samples, in mesh steps. None if they have none."""
    try:
        models = fit(steps, values, centre)
        if not math.isfinite(models.hessian.sum() + models.value.sum()):
            return None
        return _onto_mesh(models, minimise(models, reach), mesh)
    except np.linalg.LinAlgError:
        return None


def _feasibility_moves(
    steps: Array, values: Array, centre: Array, reach: float, mesh: float
) -> Array | None:
    """`_moves` from an infeasible centre, where the objective's model goes unused.

    Solves at different x then meet the same samples wherever g does not depend on x.
    """
    if max(abs(centre[0]), np.abs(values[:, 0]).max()) >= LARGEST_OBJECTIVE:
        return _moves(steps, values, centre, reach, mesh)
    samples = b"".join(part.tobytes() for part in (steps, values[:, 1:], centre[1:]))
    key = hashlib.sha256(samples).digest(), steps.shape, reach, mesh
    moves = _known_moves.get(key)
    if moves is None:
        if len(_known_moves) >= _MOST_KNOWN_MOVES:
            _known_moves.clear()
        moves = _known_moves[key] = _moves(steps, values, centre, reach, mesh)
    return moves


def _onto_mesh(models: Models, step: Array, mesh: float) -> Array:
    """The nearest mesh point, in mesh steps, or one further in if the models rule that out."""
    moves: Array = np.rint(step / mesh)
    if len(models.value) == 1 or (not moves.any() and models.value[1:].max() <= 0):
        return moves
    if models.at(moves * mesh)[0][1:].max() <= 1e-13:
        return moves
    value, slope = (part[1:] for part in models.at(step))
    # Rounding can raise a constraint by this much.
    shortfall = value + np.abs(slope).sum(axis=1) * mesh / 2
    tight = shortfall > 0
    inward = np.linalg.lstsq(slope[tight], -shortfall[tight], rcond=1e-8)[0]
    moves = np.rint((step + inward) / mesh)
    return moves
