"""Regret against effort: how much of the way from F⁰ to F* a run has left.

Regret is 1 until a run keeps a point, and 0 at F* or below. Being relative, it can be summarised
over instances as well as seeds.
"""

from collections.abc import Iterator

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.kept_points import Results
from bilevel_referee.scoring.kinds import REGRET
from bilevel_referee.scoring.profiles import Curve, curve_of
from bilevel_referee.scoring.quartiles import quartiles
from bilevel_referee.scoring.reference import Case
from bilevel_referee.scoring.scored_runs import Benchmark
from bilevel_referee.scoring.steps import Steps

# A curve is worked out at no more than this many of the efforts at which a run improves.
_MOST_STEPS = 200


def regret_curves(results: Results, strategy: str) -> Iterator[Curve]:
    """A curve for each effort and solver: the median of its runs, in a band of their quartiles."""
    benchmark, cases = results.benchmark, results.cases[strategy]
    for effort in results.efforts:
        for s in range(len(benchmark.solvers)):
            runs = [_progress(benchmark, case, s, effort) for case in cases if s in case.runs]
            x = np.unique(np.concatenate([[0.0], *(units for units, _ in runs)]))
            x = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_STEPS)).round().astype(int)]
            regrets = np.ones((len(x), len(benchmark.instances) * len(benchmark.seeds)))
            for column, (units, regret) in enumerate(runs):
                regrets[:, column] = np.append(1.0, regret)[np.searchsorted(units, x, side="right")]
            heights = quartiles(regrets)
            changes = np.append(True, np.diff(heights).any(axis=0))
            low, median, high = heights[:, changes]
            steps = Steps(x[changes], median, low, high)
            yield curve_of(results, (REGRET, strategy, effort, None), s, steps)


def _progress(benchmark: Benchmark, case: Case, solver: int, effort: str) -> tuple[Array, Array]:
    """For each of a run's kept points, the budget units spent, and the regret from then on."""
    points, instance = case.runs[solver], benchmark.instances[case.instance]
    N = EFFORTS[effort].of(points.n_ul, points.n_ll, np.array(instance.lambda_))
    order = np.argsort(N, kind="stable")  # A repaired answer may cost more than the next one.
    errors = np.minimum.accumulate(case.best.errors(points)[order]).clip(0, case.span)
    return N[order] / EFFORTS[effort].unit(instance.n_x, instance.n_y), errors / (case.span or 1)
