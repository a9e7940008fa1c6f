"""The table by instance, as papers on evolutionary algorithms print it: a summary over the seeds.

A run's answer is the claim that it names, or else its lowest kept point. A run that has no answer,
or whose named answer is not kept, counts as a failure with an infinite error.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring import solved
from bilevel_referee.scoring.copies import originals
from bilevel_referee.scoring.effort import main_effort
from bilevel_referee.scoring.inference import LEVEL, PERMUTATIONS
from bilevel_referee.scoring.kept_points import Results, Rows
from bilevel_referee.scoring.quartiles import quartiles

SUMMARISED = ("F_error", "f_error", "n_ul", "n_ll")
COLUMNS = (
    *("strategy", "instance", "solver", "runs", "failures"),
    *(f"{name}_{figure}" for name in SUMMARISED for figure in ("median", "iqr")),
    *("tau", "success_rate", "effort", "ert", "versus", "p", "mark", "beats_optimum", "reference"),
    *("unchecked", "copies"),
)
# With fewer seeds for each solver, an exact rank-sum test cannot reach 5%.
FEWEST_SEEDS = 4
# With more runs in all than this, the test draws its permutations at random.
_MOST_EXACT = 120


@dataclass(frozen=True)
class _Answers:
    """Each run's answer, in arrays by solver, instance and seed.

    F_error, f_error: |F − F*| and |f − f*| at the answer.
    rounding: How far rounding may have moved the answer's F.
    beating: The number of the run's kept claims that are below the known optimum.
    fails: 1 where the run names an answer that does not τ-solve, whatever its other points do.
    """

    F_error: Array
    f_error: Array
    rounding: Array
    beating: Array
    fails: Array


def instance_rows(results: Results) -> Rows:
    """The rows of instances.csv, for each strategy and for `none`. Success is at the least τ."""
    benchmark, spent = results.benchmark, results.spent
    effort, tau = main_effort(results.efforts), min(results.tau)
    control, seeds = benchmark.solvers[0], len(benchmark.seeds)
    distinct = {
        (s, i): _distinct_seeds(results, solver, instance.name)
        for s, solver in enumerate(benchmark.solvers)
        for i, instance in enumerate(benchmark.instances)
    }
    for strategy in results.kept:
        answers = _answers(results, strategy, tau)
        F_error, f_error = answers.F_error, answers.f_error
        summaries = [_summary(values) for values in (F_error, f_error, spent.n_ul, spent.n_ll)]
        counts = results.counts[strategy][list(results.tau).index(tau)]
        N = np.where(answers.fails, np.inf, solved.effort_of(benchmark, counts, effort))
        successes = np.isfinite(N).sum(axis=2)
        total = np.where(np.isfinite(N), N, solved.effort_of(benchmark, spent, effort)).sum(axis=2)
        for (i, instance), (s, solver) in product(
            enumerate(benchmark.instances), enumerate(benchmark.solvers)
        ):
            figures = [x for summary in summaries for x in summary[s, i].tolist()]
            ert = float(total[s, i] / successes[s, i]) if successes[s, i] else math.inf
            pair = distinct[s, i], distinct[0, i]
            test = (control, *_test(answers, s, i, *pair)) if s else ("", None, "")
            yield [
                *(strategy, instance.name, solver, seeds, int(np.isinf(F_error[s, i]).sum())),
                *(None if math.isnan(x) else x for x in figures),
                *(tau, int(successes[s, i]) / seeds, effort, ert, *test),
                *(int(answers.beating[s, i].sum()), benchmark.reference),
                *(int(results.unchecked[strategy][s, i]), seeds - len(distinct[s, i])),
            ]


def _distinct_seeds(results: Results, solver: str, instance: str) -> list[int]:
    runs = [[(solver, instance, seed)] for seed in results.benchmark.seeds]
    return sorted(set(originals(results.histories, runs)))


def _answers(results: Results, strategy: str, tau: float) -> _Answers:
    found = _Answers(*map(results.benchmark.full, (np.inf, np.inf, 0, 0, 0)))
    for case in results.cases[strategy]:
        for solver, points in case.runs.items():
            index, row = case.index(solver), points.returned()
            if row is not None:
                found.F_error[index] = abs(case.best.errors(points)[row])
                found.f_error[index] = abs(points.f[row] - case.best.f)
                found.rounding[index] = points.F_rounding[row]
            if not np.isnan(points.answer[0]):
                found.fails[index] = row is None or not case.reached(points, tau)[row]
    optima = {instance.name: instance.optimum for instance in results.benchmark.instances}
    for number, run in enumerate(results.benchmark.runs()):
        if (optimum := optima[run[1]]) and (kept := results.kept[strategy].get(run)):
            at_most = (kept.F + kept.F_margin).tolist()
            found.beating.flat[number] = sum(map(optimum.is_beaten_by, at_most))
    # If an instance's f* is unknown, blank all its errors in f, or only failures would be left.
    found.f_error[:, np.isnan(found.f_error).any(axis=(0, 2))] = np.nan
    return found


def _summary(values: Array) -> Array:
    """The median and the interquartile range. The range is inf if the upper quartile is inf."""
    low, median, high = quartiles(values)
    return np.stack((median, high - np.where(np.isinf(high), 0, low)), axis=-1)


def _test(
    answers: _Answers, solver: int, instance: int, own_seeds: list[int], control_seeds: list[int]
) -> tuple[float | None, str]:
    """Test a solver's errors in F against the first solver's: the two-sided p, and the mark.

    Copies of a run only make a gap look surer. So a gap must also show among the distinct runs,
    whose seeds are given.
    """
    pair = [solver, 0], instance
    own, control = _places(answers.F_error[pair], answers.rounding[pair])
    p, mark = _rank_sum(own, control)
    if mark in ("better", "worse"):
        p, among_distinct = _rank_sum(own[own_seeds], control[control_seeds])
        mark = among_distinct if among_distinct in (mark, "") else "tie"
    return p, mark


def _rank_sum(own: Array, control: Array) -> tuple[float | None, str]:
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


def _places(errors: Array, rounding: Array) -> Array:
    """Each error's place in rising order, from 0. Errors that differ by rounding share a place."""
    order = np.argsort(errors, axis=None)
    rising, slack = errors.ravel()[order], rounding.ravel()[order]
    apart = rising[1:] > rising[:-1] + np.minimum(slack[1:], slack[:-1])
    return np.append(0.0, apart).cumsum()[np.argsort(order)].reshape(errors.shape)
