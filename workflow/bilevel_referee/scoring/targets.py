"""The F⁰ and F* that set each run's target, and any doubt of them."""

import numpy as np

from bilevel_referee.referee.start_value import least_penalty
from bilevel_referee.scoring.kept_points import Results, Rows
from bilevel_referee.scoring.reference import FIRST_KEPT, Case

COLUMNS = ("strategy", "instance", "seed", "F_first", "F_best", "rule", "doubt")
SHRUNK, DWARFS, NOISY = "shrunk", "dwarfs", "noisy"
# The referee has shrunk F⁰ − F* if it is this many times smaller than with the unrefereed F⁰.
_HUNDREDFOLD = 100


def target_rows(results: Results) -> Rows:
    """The rows of targets.csv, for each instance and seed on which some run kept a point."""
    benchmark = results.benchmark
    unrefereed = {(case.instance, case.seed): case.first for case in results.cases["none"]}
    for strategy in results.strategies:
        for case in results.cases[strategy]:
            instance = benchmark.instances[case.instance]
            before = unrefereed.get((case.instance, case.seed), case.first)
            is_shrunk = before > case.first and before - case.best.F >= _HUNDREDFOLD * case.span
            doubt = NOISY * _is_within_noise(case, min(results.tau, default=1))
            doubt = DWARFS if dwarfs_all_else(case) else SHRUNK if is_shrunk else doubt
            yield [
                *(strategy, instance.name, benchmark.seeds[case.seed]),
                *(float(case.first) + 0.0, float(case.best.F) + 0.0),
                instance.start.rule if instance.start else FIRST_KEPT,
                doubt,
            ]


def _is_within_noise(case: Case, tau: float) -> bool:
    """Whether the target is nearer to F* than the margin of the best claim's F."""
    bests = [
        (own.F[row], own.F_margin[row]) for own in case.runs.values() for row in [own.F.argmin()]
    ]
    return bool(min(bests, default=(0, 0))[1] > tau * case.span)


def dwarfs_all_else(case: Case) -> bool:
    """Whether F⁰ looks like a penalty for a failure, so that any ordinary value of F solves."""
    values = np.concatenate([[case.first, case.best.F], *(run.F for run in case.runs.values())])
    return bool(least_penalty(values[values <= case.first].tolist()) <= case.first)
