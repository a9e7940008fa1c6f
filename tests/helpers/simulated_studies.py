"""Simulated studies of three equal solvers, on which the intervals and the test are checked.

`python tests/helpers/simulated_studies.py` prints the table of docs/statistics.md.
"""

from itertools import combinations

import numpy as np

from bilevel_referee.statistics import inference

SOLVERS = 3
# The numbers of problems, of starts and of seeds.
DESIGNS = [(72, 1, 1), (20, 3, 5), (12, 1, 21), (6, 9, 3), (3, 1, 11), (1, 1, 21), (1, 1, 3)]


def scores(rng, trials, problems, starts, seeds):
    """By trial, solver, instance and seed. About a quarter of the runs fail, and score 0.

    Problems differ most, then solvers on a problem, then seeds; starts hardly differ. A study of
    one problem speaks of that problem alone, so there the problem is not drawn.
    """
    drawn = problems > 1
    ease = (
        drawn * rng.normal(0, 1, (trials, 1, problems, 1, 1))
        + drawn * rng.normal(0, 0.7, (trials, SOLVERS, problems, 1, 1))
        + drawn * rng.normal(0, 0.1, (trials, SOLVERS, problems, starts, 1))
        + rng.normal(0, 0.5, (trials, SOLVERS, problems, starts, seeds))
    )
    values = np.where(ease < (-0.9 if drawn else -0.34), 0, 1 / (1 + np.exp(-ease / 2)))
    return values.reshape(trials, SOLVERS, problems * starts, seeds)


def rates(trials, problems, starts, seeds):
    """How often a score's interval covers, a difference's does, and any pair is told apart."""
    rng = np.random.default_rng(0)
    truth = scores(rng, 300_000, min(problems, 2), 1, 1).mean()
    values = scores(rng, trials, problems, starts, seeds)
    names = [f"p{p}-start{s}" for p in range(problems) for s in range(starts)]
    low, high = inference.score_intervals(inference.sample_of(values[:, 0], names)).T
    covered = np.mean((low <= truth) & (truth <= high))
    gaps = np.array([a - b for trial in values for a, b in combinations(trial, 2)])
    low, high = inference.difference_intervals(inference.sample_of(gaps[::3], names)).T
    p = inference.p_values(inference.sample_of(gaps, names), 3).reshape(trials, 3)
    told_apart = (inference.holm(p) <= 0.05).any(axis=1).mean()
    return covered, np.mean((low <= 0) & (high >= 0)), told_apart


if __name__ == "__main__":
    for design in DESIGNS:
        print(
            "|", " | ".join([*map(str, design), *(f"{r:.1%}" for r in rates(4000, *design))]), "|"
        )
