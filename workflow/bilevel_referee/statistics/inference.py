"""Intervals and tests for means of scores, which take whole problems as the sample.

A problem's perturbed starts and seeds are far from independent, so they are resampled with it. All
series get the same resamples, so none depends on which others there are. The results are those of
SciPy's `bootstrap` and `permutation_test`, which take longer to import than a study does to score.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.problems.starts import unperturbed_name

LEVEL = 0.05
RESAMPLES = 2000
PERMUTATIONS = 9999
# A permuted sum within this share of the observed sum ties with it.
_ROUNDING = 100 * np.finfo(float).eps


@dataclass(frozen=True)
class Sample:
    """Several series of values, such as each solver's scores, summed within independent units.

    unit: `problem`. In a study of one problem it is `start`, or `seed` if there is only one start.
    sums: The sum of the values, by series and unit.
    sizes: The number of runs in each unit.
    values: The value of each run, by series, instance and seed.
    """

    unit: str
    sums: Array
    sizes: Array
    values: Array

    @property
    def means(self) -> Array:
        means: Array = self.values.mean(axis=(1, 2))
        return means


def sample_of(values: Array, instances: Sequence[str]) -> Sample:
    """Group the runs into units. `values` are by series, instance and seed."""
    if len(instances) == 1:
        return Sample("seed", values[:, 0], np.ones(values.shape[2]), values)
    problems: dict[str, list[int]] = {}
    for index, name in enumerate(instances):
        problems.setdefault(unperturbed_name(name), []).append(index)
    groups = list(problems.values()) if len(problems) > 1 else [[i] for i in range(len(instances))]
    sums = np.column_stack([values[:, group].sum(axis=(1, 2)) for group in groups])
    sizes = np.array([len(group) * values.shape[2] for group in groups], dtype=float)
    return Sample("problem" if len(problems) > 1 else "start", sums, sizes, values)


def score_intervals(scores: Sample) -> Array:
    """The 95% interval (low, high) of each series' mean.

    A handful of units can miss a common outcome altogether, such as failure, and their spread
    shows nothing of it. So each end then moves towards 0 or 1, by the largest chance that an
    outcome can have and still go unseen in 5% of such studies.
    """
    count = len(scores.sizes)
    unseen = 1 - LEVEL ** (1 / count) if count < fewest_units(1) else 0
    ends: Array = _intervals(scores).clip(0, 1)
    return ends + unseen * (np.array([0, 1]) - ends)


def difference_intervals(differences: Sample) -> Array:
    return _intervals(differences).clip(-1, 1)


def _intervals(sample: Sample) -> Array:
    """The 95% interval of each series' mean, from a percentile bootstrap over the units.

    With few units a bootstrap is too narrow. So the interval is widened to hold Student's interval,
    and the one that the seeds' spread alone gives.
    """
    count, means = len(sample.sizes), sample.means
    if count == 1:
        return np.tile([-np.inf, np.inf], (len(means), 1))
    from scipy.special import stdtrit  # Student's quantile. Only scoring waits for this import.

    drawn = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    resampled = sum(sample.sums[:, units] for units in drawn.T) / sample.sizes[drawn].sum(axis=1)
    low, high = _tails(resampled)
    squares = ((sample.sums - means[:, None] * sample.sizes) ** 2).sum(axis=1)
    error = np.sqrt(squares * count / (count - 1)) / sample.sizes.sum()
    reach = -stdtrit(count - 1, LEVEL / 2) * error
    _, instances, seeds = sample.values.shape
    if seeds > 1:
        error = np.sqrt(sample.values.var(axis=2, ddof=1).mean(axis=1) / (instances * seeds))
        reach = np.maximum(reach, -stdtrit(instances * (seeds - 1), LEVEL / 2) * error)
    ends = np.minimum(low, means - reach), np.maximum(high, means + reach)
    return np.column_stack(ends)


def p_values(differences: Sample, family: int) -> Array:
    """Each series' p-value, by a two-sided permutation test that swaps the solvers on whole units.

    The test is exact up to 13 units. Holm's correction will multiply a p-value by up to `family`,
    the number of tests that it takes together, so a large family needs more permutations to reach
    5%.
    """
    count = len(differences.sizes)
    resamples = max(PERMUTATIONS, 200 * family)
    is_exact = 2**count <= resamples
    if is_exact:
        signs = np.array(list(product((1, -1), repeat=count)))
    else:
        pairs = np.tile(np.array([1, -1], dtype=np.int8), (resamples, count, 1))
        signs = np.random.default_rng(0).permuted(pairs, axis=-1)[..., 0]
    by_unit = np.ascontiguousarray(signs.T, dtype=float)
    added = 0 if is_exact else 1  # Random signs may miss the observed ones, so those are added.

    def p_value(sums: Array, observed: float) -> float:
        swapped, rounding = (by_unit * sums[:, None]).sum(axis=0), abs(_ROUNDING * observed)
        tail = min((swapped <= observed + rounding).sum(), (swapped >= observed - rounding).sum())
        return min(1.0, 2 * (int(tail) + added) / (len(signs) + added))

    return np.array(list(map(p_value, differences.sums, differences.sums.sum(axis=1))))


def holm(p: Array) -> Array:
    """Holm's adjusted p-values, for the family of tests along the last axis."""
    order = np.argsort(p)
    scaled = np.take_along_axis(p, order, -1) * np.arange(p.shape[-1], 0, -1)
    rising = np.maximum.accumulate(scaled, axis=-1).clip(max=1)
    return np.take_along_axis(rising, np.argsort(order), -1)


def fewest_units(family: int) -> int:
    """The fewest units with which a solver that wins on all of them passes the corrected test."""
    return math.ceil(math.log2(2 * family / LEVEL))


def _tails(resampled: Array) -> Array:
    """Each series' 2.5% and 97.5% points. `np.quantile` would differ from SciPy in the last bit."""
    tail, ordered = (1 - (1 - LEVEL)) / 2, np.sort(resampled)
    above, weight = np.divmod([p * RESAMPLES + (1 - p) for p in (tail, 1 - tail)], 1)
    low, high = ordered[:, above.astype(int) - 1], ordered[:, above.astype(int)]
    return np.transpose((1 - weight) * low + weight * high)
