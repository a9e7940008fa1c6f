"""When each run τ-solves, and a solver's score: the normalised area under its data profile.

The area is taken over log(1 + k), for k from 0 to the horizon K, which comes from the study's
budget. So a solver that solves every instance at once scores 1, one that solves none scores 0,
and no solver's spending moves another's score.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.errors import InputError
from bilevel_referee.scoring.benchmark import Benchmark, Counts
from bilevel_referee.scoring.reference import Case

DEFAULT_TAU = (1e-1, 1e-2, 1e-4)
# Scores that differ by no more than this tie.
SCORE_ROUNDING = 1e-12


def checked_tau(tau: Sequence[float]) -> list[float]:
    if not all(0 <= value <= 1 for value in tau):
        raise InputError(f"each tau must be from 0 to 1, found {list(tau)}")
    return list(map(float, tau))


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


def horizon(benchmark: Benchmark, effort: str) -> float:
    """The horizon K: the most budget units that the budget allows on any instance.

    One evaluation is added at each level, or a run that solves with its last one would score 0.
    """
    budgets = (benchmark.budget.for_run(instance) for instance in benchmark.instances)
    n_ul, n_ll = np.array([(own.upper + 1, own.lower + 1) for own in budgets], dtype=float).T
    return float(benchmark.in_units(Counts(n_ul[:, None], n_ll[:, None]), effort).max())


def run_scores(benchmark: Benchmark, counts: Sequence[Counts], effort: str) -> Array:
    """Each run's score, averaged over the values of τ. `counts` has an entry for each τ."""
    units = np.array([benchmark.in_units(own, effort) for own in counts])
    parts = 1 - np.log1p(units) / np.log1p(horizon(benchmark, effort))
    scores: Array = np.maximum(parts, 0).mean(axis=0)
    return scores


def past_horizon(benchmark: Benchmark, counts: Sequence[Counts], effort: str) -> Array:
    """Whether each run solves for some τ, but too late to score."""
    units = np.array([benchmark.in_units(own, effort) for own in counts])
    return np.asarray((np.isfinite(units) & (units >= horizon(benchmark, effort))).any(axis=0))


def ranks(scores: Array, late: Array) -> list[int]:
    """Each solver's rank, from 1. A tie in score goes to more `late` runs, past the horizon."""
    return [
        1 + int(np.where(abs(scores - s) > SCORE_ROUNDING, scores > s, late > count).sum())
        for s, count in zip(scores, late)
    ]
