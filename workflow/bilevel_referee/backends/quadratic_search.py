"""MADS with a search step that minimises quadratic models of the objective and constraints."""

import math
from collections.abc import Sequence

import numpy as np

from bilevel_referee.backends.direct_search import Incumbent, iterate, orthogonal_poll
from bilevel_referee.backends.quadratic_model import Array, Models, fit, minimise
from bilevel_referee.harness.counting import Evaluate
from bilevel_referee.problems.problem import Point, Values


def mads_quad(
    evaluate: Evaluate,
    start: Sequence[float],
    budget: int,
    rng: np.random.Generator,
    radius_init: float,
    radius_min: float,
) -> None:
    search = _Search(evaluate)
    with np.errstate(all="ignore"):
        incumbent = Incumbent(search.evaluate, start)
        iterate(incumbent, orthogonal_poll(rng), search, radius_init, radius_min)


class _Search:
    """Remembers the evaluations, and proposes one mesh point an iteration.

    Fitting is the costly part. So after a search that proposes nothing, the next one waits
    for twice as many iterations, or until a poll moves the incumbent.
    """

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        self._seen: set[Point] = set()
        self._new: list[tuple[float, ...]] = []
        self._table: Array | None = None
        self._stalled_at: Point | None = None
        self._wait = self._waited = 0

    def evaluate(self, point: Sequence[float]) -> Values:
        objective, constraints = values = self._evaluate(point)
        key = tuple(point)
        if key not in self._seen:
            self._seen.add(key)
            if objective < math.inf:
                self._new.append((*key, objective, *constraints))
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
        if self._new:
            new = np.array(self._new)
            self._table = new if self._table is None else np.concatenate((self._table, new))
            self._new.clear()
        if self._table is None or len(self._table) <= n or incumbent.violation == math.inf:
            return None
        centre = np.array(incumbent.point)
        steps = self._table[:, :n] - centre
        distances = np.abs(steps).max(axis=1)
        # The centre is left out, with any point that only rounding tells from it.
        distances[distances < mesh / 2] = math.inf
        enough = min(n * (n + 3) // 2 + n - 1, 6 * n, int((distances < math.inf).sum()))
        if enough < n:
            return None
        near = distances.argsort(kind="stable")[:enough]
        radius = float(distances[near[-1]])
        objective, constraints = incumbent.values
        try:
            models = fit(
                steps[near] / radius, self._table[near, n:], np.array((objective, *constraints))
            )
            if not math.isfinite(models.hessian.sum() + models.value.sum()):
                return None
            step = minimise(models, reach=max(2.0, 4 * frame / radius))
            moves = _onto_mesh(models, step, mesh / radius)
        except np.linalg.LinAlgError:
            return None
        trial: Point = tuple((centre + moves * mesh).tolist())
        return trial if math.isfinite(sum(trial)) else None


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
