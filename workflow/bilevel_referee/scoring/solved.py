"""When each run τ-solves its instance, and how accurate it ends, from the kept points alone."""

from collections.abc import Iterable, Sequence

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.reference import Case
from bilevel_referee.scoring.scored_runs import Benchmark, Counts

DEFAULT_TAU = (1e-1, 1e-2, 1e-4)


def counts_to_solve(
    benchmark: Benchmark, cases: Iterable[Case], taus: Sequence[float]
) -> list[Counts]:
    """For each τ, the counts at the first kept point with F ≤ F* + τ(F⁰ − F*)."""
    n_ul, n_ll = np.full((2, len(taus), *benchmark.shape), np.nan)
    column = np.array(taus, dtype=float)[:, None]
    for case in cases:
        for solver, points in case.runs.items():
            reached = case.reached(points, column)
            for t, row in enumerate(reached.argmax(axis=1).tolist()):
                if reached[t, row]:
                    index = t, *case.index(solver)
                    n_ul[index], n_ll[index] = points.n_ul[row], points.n_ll[row]
    return list(map(Counts, n_ul, n_ll))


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
    """Each run's N over the least N of any solver. All that tie for the least have 1, even at 0."""
    least = N.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(N), np.inf, np.where(least == N, 1.0, N / least))


def digits(benchmark: Benchmark, cases: Iterable[Case]) -> Array:
    """The correct digits of each run's lowest kept F, which are −log10((F − F*)/(F⁰ − F*)).

    They are inf at F* or below, and −inf for a run that kept nothing.
    """
    found = benchmark.full(-np.inf)
    for case in cases:
        for solver, points in case.runs.items():
            error = min(case.best.errors(points).min(), case.span)
            found[case.index(solver)] = (
                np.log10(case.span) - np.log10(error) if error > 0 else np.inf
            )
    return found
