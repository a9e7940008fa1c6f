"""The statistics: intervals and tests for means of scores, the rank-sum test, and quartiles.

Scores take whole problems as the sample. A problem's perturbed starts and seeds are far from
independent, so they stay together. All series get the same random draws, so none depends on which
others there are. The tests' results are those of SciPy's, which take longer to import than a study
does to score.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.problems.starts import unperturbed_name
from bilevel_referee.scoring.benchmark import RunKey
from bilevel_referee.scoring.verdicts import Kept

LEVEL = 0.05
DRAWS = 9999
PERMUTATIONS = 9999
# A permuted sum within this share of the observed sum ties with it.
_ROUNDING = 100 * np.finfo(float).eps
# With fewer seeds for each solver, an exact rank-sum test cannot reach 5%.
FEWEST_SEEDS = 4
# With more runs in all than this, the rank-sum test draws its permutations at random.
_MOST_EXACT = 120
# Shorter histories than this may agree by chance, as when neither run improves on its first point.
_LONG = 5


@dataclass(frozen=True)
class Sample:
    """Several series of values, such as a solver's scores, summed within independent units.

    sums: The sum of the values, by series and unit.
    sizes: The number of runs in each unit.
    means: Each series' mean over all its runs.
    """

    sums: Array
    sizes: Array
    means: Array


def units_of(instances: Sequence[str], seeds: int) -> tuple[str, NDArray[np.intp]]:
    """What is sampled, and the unit of each run, numbered from 0, by instance and seed.

    It is the `problem`. In a study of one problem it is the `start`, or else the `seed`.
    """
    if len(instances) == 1:
        return "seed", np.arange(seeds)[None]
    numbers: dict[str, int] = {}
    problems = [numbers.setdefault(unperturbed_name(name), len(numbers)) for name in instances]
    unit, own = ("problem", problems) if len(numbers) > 1 else ("start", range(len(instances)))
    return unit, np.repeat(own, seeds).reshape(-1, seeds)


def originals(histories: Kept, units: Sequence[Sequence[RunKey]]) -> list[int]:
    """For each unit of one solver's runs, the first unit that has the very same `landmarks`.

    Copies, as a fixed seed gives, add nothing to a sample. Units count as copies if all of them
    are the same, or if their histories are long.
    """
    claims = [[histories[run] for run in unit if run in histories] for unit in units]
    contents = [
        tuple(np.concatenate([each.n_ul, each.n_ll, each.F, each.f]).tobytes() for each in own)
        for own in claims
    ]
    fewest = 1 if len(set(contents)) == 1 else _LONG
    first: dict[object, int] = {}
    return [
        first.setdefault(content, index) if any(len(each.F) >= fewest for each in own) else index
        for index, (content, own) in enumerate(zip(contents, claims))
    ]


def linked(first: Sequence[int], second: Sequence[int]) -> list[int]:
    """The `originals` for a pair of solvers: units go together if either repeats itself on them."""
    labels = list(first)
    for index, original in enumerate(second):
        low, high = sorted((labels[index], labels[original]))
        if low != high:
            labels = [low if label == high else label for label in labels]
    return labels


def sample_of(values: Array, units: NDArray[np.intp]) -> Sample:
    """`values` are by series, instance and seed, and `units` by instance and seed."""
    labels, sizes = np.unique(units, return_counts=True)
    sums = np.column_stack([values[:, units == label].sum(axis=1) for label in labels])
    return Sample(sums, sizes.astype(float), values.mean(axis=(1, 2)))


def intervals(sample: Sample, least: float = 0.0) -> Array:
    """The 95% interval (low, high) of each series' mean, for values from `least` to 1.

    This is Gaffke's bound: the units get random weights, together with one more unit of the worst
    value for the low end, or of the best for the high end. That unit stands for an outcome which
    the sample has missed, such as a rare success. On 0s and 1s it is Clopper and Pearson's.
    """
    if len(sample.sizes) == 1:
        return np.tile([least, 1.0], (len(sample.means), 1))
    weights, unseen = _weights(len(sample.sizes))
    unseen = unseen * sample.sizes.mean()
    totals = np.einsum("du,u->d", weights, sample.sizes) + unseen
    tail = round(LEVEL / 2 * (DRAWS + 1))

    def ends(sums: Array) -> tuple[float, float]:
        seen = np.einsum("du,u->d", weights, sums)  # Unlike `@`, it never depends on threads.
        low, high = (seen + least * unseen) / totals, (seen + unseen) / totals
        return np.partition(low, tail - 1)[tail - 1], np.partition(high, -tail)[-tail]

    return np.array(list(map(ends, sample.sums))).clip(least, 1)


@lru_cache(maxsize=4)
def _weights(count: int) -> tuple[Array, Array]:
    drawn = np.random.default_rng(0).standard_exponential((DRAWS, count + 1))
    return drawn[:, 1:].copy(), drawn[:, 0]


def p_values(differences: Sample, family: int) -> Array:
    """Each series' p-value, by a two-sided permutation test that swaps the solvers on whole units.

    The test is exact up to 13 units. Holm's correction will multiply a p-value by up to `family`,
    the number of tests that it takes together, so a large family needs more permutations to reach
    5%.
    """
    count = len(differences.sizes)
    resamples = max(PERMUTATIONS, 200 * family)
    is_exact = 2**count <= resamples
    by_unit = _signs(count, None if is_exact else resamples)
    added = 0 if is_exact else 1  # Random signs may miss the observed ones, so those are added.

    def p_value(sums: Array, observed: float) -> float:
        swapped, rounding = (by_unit * sums[:, None]).sum(axis=0), abs(_ROUNDING * observed)
        tail = min((swapped <= observed + rounding).sum(), (swapped >= observed - rounding).sum())
        return min(1.0, 2 * (int(tail) + added) / (len(by_unit.T) + added))

    return np.array(list(map(p_value, differences.sums, differences.sums.sum(axis=1))))


@lru_cache(maxsize=4)
def _signs(count: int, resamples: int | None) -> Array:
    """By unit, whether it is swapped in each permutation: in all that there are, or in some."""
    if resamples is None:
        signs = np.array(list(product((1, -1), repeat=count)))
    else:
        pairs = np.tile(np.array([1, -1], dtype=np.int8), (resamples, count, 1))
        signs = np.random.default_rng(0).permuted(pairs, axis=-1)[..., 0]
    return np.ascontiguousarray(signs.T, dtype=float)


def holm(p: Array) -> Array:
    """Holm's adjusted p-values, for the family of tests along the last axis."""
    order = np.argsort(p)
    scaled = np.take_along_axis(p, order, -1) * np.arange(p.shape[-1], 0, -1)
    rising = np.maximum.accumulate(scaled, axis=-1).clip(max=1)
    return np.take_along_axis(rising, np.argsort(order), -1)


def fewest_units(family: int) -> int:
    """The fewest units with which a solver that wins on all of them passes the corrected test."""
    return math.ceil(math.log2(2 * family / LEVEL))


def rank_sum(own: Array, control: Array) -> tuple[float | None, str]:
    """The two-sided p, and whether lower values make `own` better, worse or a tie."""
    if min(len(own), len(control)) < FEWEST_SEEDS:
        return None, ""
    _, places, ties = np.unique(np.append(own, control), return_inverse=True, return_counts=True)
    ranks = (2 * ties.cumsum() - ties - 1)[places]  # Twice the mean rank from 0, so it is whole.
    chances, total = _rank_sums(tuple(sorted(ranks.tolist())), len(own)), ranks[: len(own)].sum()
    below, above = chances[: total + 1].sum(), chances[total:].sum()
    p = min(1.0, 2 * float(min(below, above)))
    return p, "tie" if p > LEVEL else "better" if below < above else "worse"


@lru_cache(maxsize=256)
def _rank_sums(ranks: tuple[int, ...], count: int) -> Array:
    """The chance of each sum of `count` of these ranks. With ties SciPy only approximates it."""
    size = sum(ranks[-count:]) + 1
    if len(ranks) > _MOST_EXACT:
        rng = np.random.default_rng(0)
        sums = [rng.choice(ranks, count, replace=False).sum() for _ in range(PERMUTATIONS)]
        drawn = np.bincount(sums, minlength=size).astype(float)
        drawn[[sum(ranks[:count]), -1]] += 1  # The draws may miss the extremes, and no p is 0.
        return drawn / (PERMUTATIONS + 2)
    ways = np.zeros((count + 1, size))  # By how many are chosen, and their sum.
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, : size - rank].copy()
    chances: Array = ways[count] / ways[count].sum()
    return chances


def quartiles(values: Array) -> Array:
    """The three quartiles along the last axis, interpolated as NumPy does by default.

    `np.quantile` would give NaN next to an infinity, even where the infinity has no weight.
    """
    ordered = np.sort(values)
    places = (values.shape[-1] - 1) * np.array([0.25, 0.5, 0.75])
    below, above = (ordered[..., edge(places).astype(int)] for edge in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, below + (above - below) * (places % 1))
    return np.moveaxis(between, -1, 0)
