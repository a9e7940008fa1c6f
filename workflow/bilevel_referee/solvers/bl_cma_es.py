"""BL-CMA-ES, after He, Zhou and Chen (2019): one CMA-ES over x and y together.

Each lower-level solve is a CMA-ES that starts from the y part of that one's mean and covariance.
Every pair at which F is evaluated is claimed, as by a nested solver, and the elite is the answer.
A second solve may raise the elite's F.

Unlike the authors' code, it never sees an optimum, and so runs until its budget is spent or its
steps vanish, and a lower-level solve inherits no evolution path. The updates are those of the
library `cmaes`, but not its active ones: with those, the lower-level solves stall too early.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from cmaes import CMA

from bilevel_referee.arrays import Array
from bilevel_referee.methods.cma import (
    FARTHEST,
    FIRST_STEP,
    covariance,
    draw_generation,
    new_strategy,
    step_size,
    update,
)
from bilevel_referee.methods.merit import merit
from bilevel_referee.methods.unit_box import usable_box
from bilevel_referee.problems.problem import Values
from bilevel_referee.solvers.counted import CountedProblem, expect, forget_lower

# A lower-level solve has settled if f moves by less than one of these within a tenth of its budget,
_STALL, _RELATIVE_STALL, _STALL_SHARE = 1e-5, 1e-4, 0.1
# or if its step size leaves this range, having started at 1.
_LOWER_STEPS = 1e-2, 1e2
# The whole search ends when no standard deviation is above this share of the first.
_LEAST_STEP = 1e-12
# With whole variables it also ends after this many generations in a row with no new pair. The steps
# need never vanish there, and repeats spend none of the upper budget.
_IDLE_GENERATIONS = 50


@dataclass(frozen=True)
class _Response:
    """`lower` has f and g at y. `settled` says that the solve ended before its budget."""

    y: Array
    lower: Values
    settled: bool


@dataclass(frozen=True)
class _Pair:
    """`merit` ranks it: by F if it meets G and g, and else by their summed violation."""

    x: Array
    response: _Response
    merit: float


def solve(problem: CountedProblem, solve_budget: int, rng: np.random.Generator) -> None:
    search, elite, idle = _Search(problem, solve_budget, rng), None, 0
    has_whole = problem.x_integer.any() or problem.y_integer.any()
    while elite is None or (search.goes_on() and idle < _IDLE_GENERATIONS):
        before, pairs = problem.n_ul, search.generation()
        idle = idle + 1 if has_whole and problem.n_ul == before else 0
        settled = [index for index, pair in enumerate(pairs) if pair.response.settled]
        best = min(settled or range(len(pairs)), key=lambda index: pairs[index].merit)
        if elite is None or pairs[best].merit <= elite.merit or rng.random() < 0.5:
            pairs[best] = search.refined(pairs[best])
            if elite is None or pairs[best].merit <= elite.merit:
                elite = pairs[best]
        else:
            elite = search.refined(elite)
        problem.claim(elite.x.tolist(), elite.response.y.tolist(), answer=True)
        search.learn_from(pairs)


class _Search:
    def __init__(
        self, problem: CountedProblem, solve_budget: int, rng: np.random.Generator
    ) -> None:
        self._problem, self._solve_budget, self._rng = problem, solve_budget, rng
        self._bounds = np.vstack([problem.x_bounds, problem.y_bounds])
        start = np.append(problem.x0, problem.y0).clip(*self._bounds.T)
        low, high = usable_box(start.tolist(), [*problem.x_box, *problem.y_box]).T
        widths = (high - low)[high > low]
        self._first_step = FIRST_STEP * float(np.median(widths)) if len(widths) else 1.0
        self._joint = new_strategy(rng.uniform(low, high), self._first_step, rng, active=False)
        self._n_x = len(problem.x0)

    def goes_on(self) -> bool:
        widest = math.sqrt(covariance(self._joint).diagonal().max())
        return _LEAST_STEP * self._first_step < widest < FARTHEST

    def generation(self) -> list[_Pair]:
        xs = _sample(self._joint, self._bounds)[:, : self._n_x]
        return [self._claimed(x, self._respond(x)) for x in xs]

    def refined(self, pair: _Pair) -> _Pair:
        """Solve its lower level again, and keep the better y."""
        old, new = pair.response, self._respond(pair.x)
        if merit(new.lower) > merit(old.lower):
            return pair
        return self._claimed(pair.x, replace(new, settled=new.settled or old.settled))

    def learn_from(self, pairs: list[_Pair]) -> None:
        """A response was not drawn from the distribution. So a step to one is shortened to what a
        draw might be, by Hansen's rule for injected points, or it would blow up the step size.
        """
        mean, n = self._joint.mean, self._joint.dim
        steps = np.array([np.append(pair.x, pair.response.y) for pair in pairs]) - mean
        variances, axes = np.linalg.eigh(covariance(self._joint))
        scales = np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))
        lengths = np.linalg.norm(steps @ axes / scales, axis=1, keepdims=True)
        longest = math.sqrt(n) + 2 * n / (n + 2)
        points = mean + steps * (longest / np.maximum(lengths, longest))
        update(self._joint, points, [pair.merit for pair in pairs])

    def _claimed(self, x: Array, response: _Response) -> _Pair:
        (F, G), (f, g) = self._problem.claim(x.tolist(), response.y.tolist()), response.lower
        return _Pair(x, response, merit((F if f < math.inf else f, G + g)))

    def _respond(self, x: Array) -> _Response:
        problem, n_x, at = self._problem, self._n_x, x.tolist()
        forget_lower(problem)
        shared = covariance(self._joint)[n_x:, n_x:]
        own = new_strategy(self._joint.mean[n_x:], 1.0, self._rng, active=False, cov=shared)
        window = max(2, math.ceil(_STALL_SHARE * self._solve_budget / own.population_size))
        best = _Response(own.mean, (math.inf, ()), settled=False)
        least, record = math.inf, []
        for left in range(self._solve_budget, 0, -own.population_size):
            ys, merits = _sample(own, self._bounds[n_x:]), []
            expect(problem, "lower", ((at, y) for y in ys[:left]))
            for y in ys[:left]:
                values = problem.lower(at, y.tolist())
                merits.append(merit(values))
                if merits[-1] <= least:
                    best, least = _Response(y, values, settled=False), merits[-1]
            if len(merits) < len(ys):
                break
            update(own, ys, merits)
            record.append(best.lower[0])
            if _stalls(record, window) or not _LOWER_STEPS[0] <= step_size(own) <= _LOWER_STEPS[1]:
                return replace(best, settled=True)
        return best


def _sample(strategy: CMA, bounds: Array) -> Array:
    """A generation. An entry beyond a bound moves to halfway between the mean and that bound."""
    points = draw_generation(strategy)
    within = points.clip(*bounds.T)
    return np.where(points == within, points, (strategy.mean + within) / 2).clip(*bounds.T)


def _stalls(record: list[float], window: int) -> bool:
    """`record` has the best point's f after each generation."""
    if len(record) <= window:
        return False
    change = abs(record[-1] - record[-window])
    first = abs(record[0]) if record[0] < math.inf else 0.0
    return change < max(_STALL, _RELATIVE_STALL * (first + abs(record[-1])))
