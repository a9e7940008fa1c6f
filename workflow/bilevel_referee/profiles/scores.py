"""A solver's score: the normalised area under its data profile.

The area is taken over log(1 + k), for k from 0 to the horizon K: the most budget units that any
run of the study spent. So a solver that solves every instance at once scores 1, one that solves
none scores 0, and the scores of all strategies and tolerances are on one scale.
"""

from collections.abc import Sequence

import numpy as np

from bilevel_referee.profiles import solved
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.solved import Benchmark, Counts

RESAMPLES = 2000


def instance_scores(benchmark: Benchmark, counts: Counts, spent: Counts, effort: str) -> Array:
    """Each instance's part of the area, by solver. `spent` has each run's final counts."""

    def units(table: Counts) -> Array:
        return solved.in_units(benchmark, solved.effort_of(benchmark, table, effort), effort)

    horizon = np.log1p(units(spent).max()) or 1.0
    scores: Array = np.maximum(1 - np.log1p(units(counts)) / horizon, 0).mean(axis=2)
    return scores


def mean_scores(
    benchmark: Benchmark, counts: Sequence[Counts], spent: Counts, effort: str
) -> Array:
    """`instance_scores`, averaged over the values of τ that `counts` are for."""
    scores: Array = np.mean([instance_scores(benchmark, c, spent, effort) for c in counts], axis=0)
    return scores


def intervals(scores: Array) -> Array:
    """95% percentile-bootstrap intervals of the mean over instances: (low, high) by solver."""
    count = scores.shape[1]
    samples = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    means = [own[samples].mean(axis=1) for own in scores]
    bounds: Array = np.quantile(means, [0.025, 0.975], axis=1).T
    return bounds


def ranks(scores: Array) -> list[int]:
    """1 for the best. Scores that differ only by rounding share a rank."""
    return [1 + int((scores > score + 1e-12).sum()) for score in scores]
