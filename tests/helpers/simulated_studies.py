"""Simulated studies of three equal solvers, on which the intervals and the test are checked.

`python tests/helpers/simulated_studies.py` prints the tables of docs/statistics.md.
"""

from itertools import combinations, product

import numpy as np

from bilevel_referee.scoring import inference

SOLVERS = 3
# The numbers of problems, of starts and of seeds.
DESIGNS = [(72, 1, 1), (20, 3, 5), (12, 1, 21), (6, 9, 3), (3, 1, 11), (1, 1, 21), (1, 1, 3)]
# For one solver: its rates of success, and the numbers of problems and of seeds.
SUCCESS_RATES = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1)
PROBLEMS, SEEDS = (6, 8, 12, 24, 48, 72), (1, 5)
# The least and the most that a run scores if it solves.
WORTHS = ((1, 1), (0.5, 0.5), (0.2, 0.8))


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
    _, units = inference.units_of(names, seeds)
    low, high = inference.intervals(inference.sample_of(values[:, 0], units)).T
    covered = np.mean((low <= truth) & (truth <= high))
    gaps = np.array([a - b for trial in values for a, b in combinations(trial, 2)])
    low, high = inference.intervals(inference.sample_of(gaps[::3], units), -1).T
    p = inference.p_values(inference.sample_of(gaps, units), 3).reshape(trials, 3)
    told_apart = (inference.holm(p) <= 0.05).any(axis=1).mean()
    return covered, np.mean((low <= 0) & (high >= 0)), told_apart


def coverage(trials, rate, problems, seeds=1, worth=(1, 1)):
    """How often the interval covers the score of a solver with this rate, and its mean width.

    Each problem has a rate of its own, so its seeds tend to succeed or fail together.
    """
    rng, shape = np.random.default_rng(1), (trials, problems, seeds)
    own = rng.beta(rate, 1 - rate, (trials, problems, 1)) if 0 < rate < 1 else rate
    values = (rng.random(shape) < own) * rng.uniform(*worth, shape)
    _, units = inference.units_of(list(map(str, range(problems))), seeds)
    low, high = inference.intervals(inference.sample_of(values, units)).T
    truth = rate * np.mean(worth)
    return np.mean((low <= truth) & (truth <= high)), np.mean(high - low)


if __name__ == "__main__":
    for count in PROBLEMS:
        cases = product(SUCCESS_RATES, SEEDS, WORTHS)
        covered, widths = np.transpose([coverage(2000, r, count, s, w) for r, s, w in cases])
        print(f"| {count} | {covered.min():.1%} | {np.median(widths):.2f} |", flush=True)
    for design in DESIGNS:
        print(
            "|", " | ".join([*map(str, design), *(f"{r:.1%}" for r in rates(4000, *design))]), "|"
        )
