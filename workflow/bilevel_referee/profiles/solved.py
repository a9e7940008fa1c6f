"""When each solver τ-solves each instance, and how accurate it ends, from the kept points alone.

Results are arrays indexed by solver, instance and seed. Each seed of an instance has its own
F⁰ and F*, so that adding a seed changes nothing about the others.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeVar

import numpy as np

from bilevel_referee.profiles.effort import EFFORTS, Array

DEFAULT_TAU = (1e-1, 1e-2, 1e-4)

RunKey = tuple[str, str, int]  # Solver, instance and seed.
Columns = TypeVar("Columns")


@dataclass(frozen=True)
class Points:
    """Some of a run's claims, in the order of its log."""

    n_ul: Array
    n_ll: Array
    F: Array


Kept = Mapping[RunKey, Points]


@dataclass(frozen=True)
class Counts:
    """The evaluations of every run up to some point, and NaN for a run that never reaches it."""

    n_ul: Array
    n_ll: Array


@dataclass(frozen=True)
class Instance:
    name: str
    n_x: int
    n_y: int
    lambda_: float = 1.0


@dataclass(frozen=True)
class Benchmark:
    """What is compared: a run for each solver, instance and seed."""

    solvers: Sequence[str]
    instances: Sequence[Instance]
    seeds: Sequence[int]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.solvers), len(self.instances), len(self.seeds)

    def runs(self) -> Iterator[RunKey]:
        """In the order of a flattened result."""
        return product(self.solvers, [instance.name for instance in self.instances], self.seeds)

    def full(self, value: float) -> Array:
        return np.full(self.shape, value, dtype=float)


def by_run(
    rows: Iterable[tuple[RunKey, Sequence[float]]], record: Callable[..., Columns]
) -> dict[RunKey, Columns]:
    """Collect each run's rows into a `record`, whose fields are the rows' columns."""
    lists = defaultdict(list)
    for run, row in rows:
        lists[run].append(row)
    return {run: record(*np.array(own, dtype=float).T) for run, own in lists.items()}


def _with_references(
    benchmark: Benchmark, kept: Kept
) -> Iterator[tuple[tuple[int, int, int], Points, float, float]]:
    """Each run that kept a point: its index, its points, and its instance's F⁰ and F*."""
    instances, seeds = enumerate(benchmark.instances), enumerate(benchmark.seeds)
    for (i, instance), (k, seed) in product(instances, seeds):
        runs = {
            s: points
            for s, solver in enumerate(benchmark.solvers)
            if (points := kept.get((solver, instance.name, seed))) and len(points.F)
        }
        if runs:
            first = max(points.F[0] for points in runs.values())
            best = min(points.F.min() for points in runs.values())
            for s, points in runs.items():
                yield (s, i, k), points, first, best


def counts_to_solve(benchmark: Benchmark, kept: Kept, taus: Sequence[float]) -> list[Counts]:
    """For each τ, the counts at the first kept point with F ≤ F* + τ(F⁰ − F*)."""
    by_tau = [Counts(benchmark.full(np.nan), benchmark.full(np.nan)) for _ in taus]
    for index, points, first, best in _with_references(benchmark, kept):
        for counts, tau in zip(by_tau, taus):
            reached = best + tau * (first - best) >= points.F
            if reached.any():
                row = reached.argmax()
                counts.n_ul[index], counts.n_ll[index] = points.n_ul[row], points.n_ll[row]
    return by_tau


def effort_of(benchmark: Benchmark, counts: Counts, effort: str) -> Array:
    """The effort N of every run, and inf where its counts are NaN."""
    lambdas = np.array([instance.lambda_ for instance in benchmark.instances])[:, None]
    N = EFFORTS[effort].of(counts.n_ul, counts.n_ll, lambdas)
    return np.where(np.isnan(N), np.inf, N)


def in_units(benchmark: Benchmark, N: Array, effort: str) -> Array:
    units = [EFFORTS[effort].unit(instance.n_x, instance.n_y) for instance in benchmark.instances]
    divided: Array = N / np.array(units, dtype=float)[:, None]
    return divided


def ratios(N: Array) -> Array:
    """N over the least N of any solver. Every tied solver has 1, even at zero effort."""
    least = N.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(N), np.inf, np.where(least == N, 1.0, N / least))


def digits(benchmark: Benchmark, kept: Kept) -> Array:
    """−log10(1 − F_acc) at the lowest kept F: inf at F* itself, and −inf with nothing kept."""
    found = benchmark.full(-np.inf)
    for index, points, first, best in _with_references(benchmark, kept):
        error = points.F.min() - best
        found[index] = np.log10(first - best) - np.log10(error) if error else np.inf
    return found
