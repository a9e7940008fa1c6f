"""Bayesian optimization after Kieffer et al.: a Gaussian process and a lower confidence bound."""

import math

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.backends.gaussian_process import GaussianProcess, likeliest_length
from bilevel_referee.methods.counting import Evaluate, Expect, expect_nothing
from bilevel_referee.methods.merit import LARGEST_OBJECTIVE, merit
from bilevel_referee.methods.unit_box import UnitBox
from bilevel_referee.problems.problem import Values

# A model's cost grows as the cube of its points, so it has at most this many more than its fewest.
_MOST_POINTS = 120
# The length scale is fitted again after this many evaluations.
_REFIT = 5
# The bound is minimised over a sample of the box, and then over one around the best so far for
# each of these shares of it.
_CANDIDATES = 64
_SPREADS = (0.2, 0.05, 0.01, 2e-3, 2e-4)
# Points that are no further apart than this share of the box are the same.
_SAME = 1e-9


def bayes(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    radius_min: float,
    deviations: float,
    expect: Expect = expect_nothing,
) -> None:
    """After 2n + 2 first points, each is the least of mean − deviations·(standard deviation),
    among those where the mean of every constraint's model is ≤ 0.

    The model has a limited number of points, and a quarter fewer each time that the bound is least
    at one of them. With more, it goes on in the box of those nearest to the best, which may reach
    beyond the first box where that is no bound. It stops when that is narrower than radius_min.
    """
    space = UnitBox(start, bounds, box)
    units = space.sample(2 * space.size + 2, rng)
    expect(first := space.points(units).tolist())
    values = [evaluate(point) for point in first]
    merits = list(map(merit, values))
    fewest, count = 2 * len(units), 2 * len(units) + _MOST_POINTS
    length, fitted_at = 1.0, -_REFIT
    while space.size:
        best = units[np.argmin(merits)]
        low, high = np.zeros(space.size), np.ones(space.size)
        if count < len(units):
            reach = np.sort(np.abs(units - best).max(axis=1))[count - 1]
            low, high = np.maximum(best - reach, space.low), np.minimum(best + reach, space.high)
        widths = (high - low) * space.widths
        if not (widths.min() > 0 and radius_min <= widths.max() < LARGEST_OBJECTIVE):
            return
        near = np.flatnonzero(((low <= units) & (units <= high)).all(axis=1))
        known, table = (units[near] - low) / (high - low), _table([values[i] for i in near])
        if len(units) >= fitted_at + _REFIT:
            length, fitted_at = likeliest_length(known, table[:, :1]), len(units)
        model = GaussianProcess(known, table, length)
        chosen = _least_bound(model, (best - low) / (high - low), deviations, rng)
        nearest = np.abs(known - chosen).max(axis=1).min()
        if nearest < _SPREADS[-1]:
            count = max(count * 3 // 4, fewest)
        # A corner, say, can be chosen twice, which would teach the model nothing.
        chosen = chosen if nearest > _SAME else rng.random(space.size)
        unit = (low + chosen * (high - low)).clip(low, high)
        units = np.vstack([units, unit])
        values.append(evaluate(space.points(unit).tolist()))
        merits.append(merit(values[-1]))


def _table(values: list[Values]) -> Array:
    """A column for the objective, and one for each constraint that some point breaks.

    A failed evaluation has the worst objective, and breaks a constraint of its own.
    """
    table = np.array([(objective, *constraints) for objective, constraints in values])
    failed = table[:, 0] == math.inf
    table[failed] = table[~failed].max(axis=0) if not failed.all() else 0
    table = np.column_stack([table.clip(-LARGEST_OBJECTIVE, LARGEST_OBJECTIVE), 2.0 * failed - 1])
    return table[:, np.append(True, (table[:, 1:] > 0).any(axis=0))]


def _least_bound(
    model: GaussianProcess, best: Array, deviations: float, rng: np.random.Generator
) -> Array:
    """`best` is the best point that has been evaluated, near which it also looks."""

    def least(candidates: Array) -> Array:
        means, spread = model.predict(candidates)
        excess = np.maximum(means[:, 1:], 0).sum(axis=1)
        chosen: Array = candidates[np.lexsort((means[:, 0] - deviations * spread, excess))[0]]
        return chosen

    chosen = least(rng.random((4 * _CANDIDATES, len(best))))
    for spread in _SPREADS:
        centres = np.repeat([chosen, best], [_CANDIDATES, _CANDIDATES // 4], axis=0)
        around = (centres + spread * rng.standard_normal(centres.shape)).clip(0, 1)
        chosen = least(np.vstack([chosen, around]))
    return chosen
