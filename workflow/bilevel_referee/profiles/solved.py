"""When each solver τ-solves each instance, and how accurate it ends, from the kept points alone.

Results are arrays indexed by solver, instance and seed. Each seed of an instance has its own
F⁰ and F*, so that adding a seed changes nothing about the others.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.profiles.effort import EFFORTS, Array

DEFAULT_TAU = (1e-1, 1e-2, 1e-4)

RunKey = tuple[str, str, int]  # Solver, instance and seed.
# For each run that kept any point: a row (n_ul, n_ll, F) for each, in the order of the log.
Kept = Mapping[RunKey, Array]


@dataclass(frozen=True)
class Instance:
    name: str
    n_x: int
    n_y: int
    lambda_: float = 1.0


@dataclass(frozen=True)
class Field:
    """Who competes, and on what."""

    solvers: Sequence[str]
    instances: Sequence[Instance]
    seeds: Sequence[int]

    def runs(self) -> Iterator[RunKey]:
        """In the order of a flattened result."""
        return product(self.solvers, [instance.name for instance in self.instances], self.seeds)

    def full(self, value: float, *tail: int) -> Array:
        return np.full((len(self.solvers), len(self.instances), len(self.seeds), *tail), value)


def group(points: Iterable[tuple[RunKey, Sequence[float]]]) -> dict[RunKey, Array]:
    lists = defaultdict(list)
    for run, point in points:
        lists[run].append(point)
    return {run: np.array(rows, dtype=float) for run, rows in lists.items()}


def _contests(
    field: Field, kept: Kept
) -> Iterator[tuple[tuple[int, int, int], Array, float, float]]:
    """Each run that kept a point: its index, its points, and its instance's F⁰ and F*."""
    for (i, instance), (k, seed) in product(enumerate(field.instances), enumerate(field.seeds)):
        runs = {
            s: points
            for s, solver in enumerate(field.solvers)
            if len(points := kept.get((solver, instance.name, seed), np.empty(0)))
        }
        if runs:
            first = max(points[0, 2] for points in runs.values())
            best = min(points[:, 2].min() for points in runs.values())
            for s, points in runs.items():
                yield (s, i, k), points, first, best


def counts_to_solve(field: Field, kept: Kept, taus: Sequence[float]) -> list[Array]:
    """For each τ: (n_ul, n_ll) at the first kept point with F ≤ F* + τ(F⁰ − F*), else NaN."""
    counts = [field.full(np.nan, 2) for _ in taus]
    for index, points, first, best in _contests(field, kept):
        for table, tau in zip(counts, taus):
            reached = points[:, 2] <= best + tau * (first - best)
            if reached.any():
                table[index] = points[reached.argmax(), :2]
    return counts


def effort_of(field: Field, counts: Array, effort: str) -> Array:
    """N from (n_ul, n_ll), and inf where those are NaN."""
    N = field.full(np.inf)
    for i, instance in enumerate(field.instances):
        N[:, i] = EFFORTS[effort].of(counts[:, i, :, 0], counts[:, i, :, 1], instance.lambda_)
    return np.where(np.isnan(N), np.inf, N)


def in_units(field: Field, N: Array, effort: str) -> Array:
    units = [EFFORTS[effort].unit(instance.n_x, instance.n_y) for instance in field.instances]
    divided: Array = N / np.array(units, dtype=float)[:, None]
    return divided


def ratios(N: Array) -> Array:
    """N over the least N of any solver. Every tied solver has 1, even at zero effort."""
    least = N.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(N), np.inf, np.where(least == N, 1.0, N / least))


def digits(field: Field, kept: Kept) -> Array:
    """−log10(1 − F_acc) at the lowest kept F: inf at F* itself, and −inf with nothing kept."""
    found = field.full(-np.inf)
    for index, points, first, best in _contests(field, kept):
        error = points[:, 2].min() - best
        found[index] = np.log10(first - best) - np.log10(error) if error else np.inf
    return found
