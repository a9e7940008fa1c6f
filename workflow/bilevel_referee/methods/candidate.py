"""A referee's search on a stochastic problem, which ends with a candidate for a witness.

The method searches with one seed, so that f is an ordinary function to it. Its best point may owe
much to that seed, or to luck. So up to its budget again, on other seeds, goes on a better one:

1. The method's best few points are compared, on common seeds.
2. CMA-ES goes on from the winner, with a new seed for each generation. It only ranks points, so
   noise misleads it far less than it does a poll or a difference.
3. The points at which that ends are compared with the winner.

One seed may also hide where the mean is least, as when f is 1 for a failure and else 0. So the
winner then has to beat points from across the box, on as many seeds as it takes to tell them apart.

scripts/benchmarks/noisy_verdicts.py measures what the candidates are worth.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import compress, filterfalse, pairwise
from statistics import mean, stdev

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Harness
from bilevel_referee.methods.merit import LARGEST_OBJECTIVE, merit
from bilevel_referee.methods.subproblem import lower_function
from bilevel_referee.methods.unit_box import latin_hypercube, usable_box
from bilevel_referee.points import as_point
from bilevel_referee.problems.integers import rounded
from bilevel_referee.problems.problem import Point, Problem, Values, infinite_if_failed
from bilevel_referee.problems.seeds import Use, seeds_for

# The shares of the evaluations for the three steps. With whole variables, the first needs more.
_SHARES, _SHARES_WITH_WHOLE = (0.15, 0.65, 0.2), (0.35, 0.45, 0.2)
# The first comparison has this many evaluations for each point, and at most so many points.
_FOR_EACH_POINT, _MOST_POINTS = 6, 32
# The first step of CMA-ES, as a share of the box. A whole variable's is about 1 or more.
_FIRST_STEP = 0.03
# A race has a rival for every so many evaluations of the budget, and at most so many rivals.
_FOR_EACH_RIVAL, _MOST_RIVALS = 5, 24
# The seeds that rivals have had after each round, and the standard errors by which one must win.
_ROUNDS, _MARGIN = (3, 6, 12, 24, 48), 2.0
# The reach of each set of rivals about the winner, as a share of the box.
_REACHES = 1, 0.1, 0.02
# The most evaluations of those races. Half of the rivals drop out after each round.
MOST_IN_RACES = len(_REACHES) * sum(
    (1 + math.ceil(_MOST_RIVALS / 2**index)) * (seeds - before)
    for index, (before, seeds) in enumerate(pairwise((0, *_ROUNDS)))
)


class Candidates:
    """The search at one x. The cause of each crash is added to `crashes`."""

    def __init__(
        self, problem: Problem, x: Point, seed: int, slack: Point, crashes: list[str]
    ) -> None:
        self._problem, self._x, self._slack, self._crashes = problem, x, slack, crashes
        self._seeds = seeds_for(Use.SEARCH, x, seed)
        self._spent = self.seed = 0

    def with_one_seed(self, expected: Iterable[Point] = ()) -> Callable[[Point], Values]:
        """y ↦ (f, g − slack), with the next seed."""
        self.seed = next(self._seeds)
        self.expect(expected)
        draw = partial(self._problem.draw, "lower", seed=self.seed)
        function = lower_function(draw, self._x, self._slack, self._crashes)

        def evaluate(y: Point) -> Values:
            self._spent += 1
            return infinite_if_failed(function(y))

        return evaluate

    def expect(self, ys: Iterable[Point]) -> None:
        """Say that the latest function of `with_one_seed` is about to get these points."""
        self._problem.expect("lower", ((self._x, y, self.seed) for y in ys))

    def improve(self, harness: Harness, seen: Mapping[Point, Values], budget: int) -> None:
        """Put the candidate in the place of the harness's best point, and count what it cost."""
        if harness.violation or len(seen) < 2:
            return
        integer, self._spent = self._problem.y_integer, 0
        shares = _SHARES_WITH_WHOLE if any(integer) else _SHARES
        first, second, third = (int(share * budget) for share in shares)
        # With whole variables, points that differ only in the others would crowd out all the rest.
        leaders: dict[Point, Point] = {}
        for y in sorted(seen, key=lambda y: merit(seen[y])):
            leaders.setdefault(tuple(compress(y, integer)) or y, y)
        count = min(max(2, first // _FOR_EACH_POINT), _MOST_POINTS)
        winner, f = self._compare(list(leaders.values())[:count], first, harness.objective)
        finalists = list(dict.fromkeys([winner, *self._evolved(winner, second)]))
        winner, f = self._compare(finalists, third, f)
        for reach in _REACHES:
            rivals = self._rivals(winner, reach, min(budget // _FOR_EACH_RIVAL, _MOST_RIVALS))
            better, is_clear = self._race(winner, rivals)
            winner, f = better or (winner, f)
            if is_clear and reach < 1:  # The widest set may have missed a narrow well.
                break
        harness.best, harness.objective = as_point(winner), f
        harness.evaluations += self._spent

    def _compare(self, points: Sequence[Point], budget: int, f: float) -> tuple[Point, float]:
        """The best point and its mean, by dropping the worse half after each round of seeds.

        The first point, whose objective is `f`, stays the best if the budget allows no seed.
        """
        draws: dict[Point, list[Values]] = {y: [] for y in points}
        end = self._spent + budget
        for rounds in range(math.ceil(math.log2(len(points))), 0, -1):
            for _ in range((end - self._spent) // rounds // len(points)):
                evaluate = self.with_one_seed(points)
                for y in points:
                    draws[y].append(evaluate(y))
            if draws[points[0]]:
                points = sorted(points, key=lambda y: merit(_mean(draws[y])))
                f = _mean(draws[points[0]])[0]
            points = points[: math.ceil(len(points) / 2)]
        return points[0], f

    def _rivals(self, centre: Point, reach: float, count: int) -> list[Point]:
        """A Latin hypercube in the part of the box that is within that reach."""
        low, high = usable_box(centre, self._problem.y_box).T
        near = np.clip(centre + reach * (high - low) * np.array([[-1], [1]]), low, high)
        units = latin_hypercube(count, len(centre), np.random.default_rng(next(self._seeds)))
        points = (near[0] + units * (near[1] - near[0])).tolist()
        whole = dict.fromkeys(rounded(y, self._problem.y_integer) for y in points)
        return [y for y in whole if y != centre]

    def _race(self, holder: Point, rivals: list[Point]) -> tuple[tuple[Point, float] | None, bool]:
        """A rival that is surely better, with its mean, and whether all lost on the first seeds."""
        draws: dict[Point, list[Values]] = {y: [] for y in (holder, *rivals)}

        def has_lost(y: Point) -> bool:
            pairs = zip(draws[y], draws[holder])
            return merit(_mean(draws[y])) > LARGEST_OBJECTIVE or all(a[0] > b[0] for a, b in pairs)

        for seeds in _ROUNDS:
            while rivals and len(draws[holder]) < seeds:
                evaluate = self.with_one_seed([holder, *rivals])
                for y in (holder, *rivals):
                    draws[y].append(evaluate(y))
            left = sorted(filterfalse(has_lost, rivals), key=lambda y: _mean(draws[y])[0])
            if not (rivals := left[: math.ceil(len(rivals) / 2)]):
                return None, seeds <= _ROUNDS[1]
        gains = [own[0] - other[0] for own, other in zip(draws[holder], draws[rivals[0]])]
        is_better = math.inf in gains or mean(gains) > _MARGIN * stdev(gains) / len(gains) ** 0.5
        return ((rivals[0], _mean(draws[rivals[0]])[0]) if is_better else None), False

    def _evolved(self, start: Point, budget: int) -> Iterator[Point]:
        """The last generation's best point, and the mean of those of the later generations."""
        # Only a stochastic problem should pay for the import of `cmaes`.
        from bilevel_referee.methods.cma import FARTHEST, draw_generation, new_strategy, update

        problem, bounds = self._problem, np.array(self._problem.y_bounds).T
        widths = np.ptp(usable_box(start, problem.y_box), axis=1)
        steps = np.maximum(_FIRST_STEP * widths, np.minimum(widths / 3, 1) * problem.y_integer)
        if not len(free := np.flatnonzero(steps)):
            return
        low, high = (bounds - start)[:, free] / steps[free]

        def point(unit: Array) -> Point:
            y = np.array(start)
            y[free] = (y[free] + unit * steps[free]).clip(*bounds[:, free])
            return rounded(y.tolist(), problem.y_integer)

        strategy = new_strategy(np.zeros(len(free)), 1, np.random.default_rng(next(self._seeds)))
        bests = []
        for _ in range(budget // strategy.population_size):
            units, evaluate = draw_generation(strategy).clip(low, high), self.with_one_seed()
            if np.abs(units).max() > FARTHEST:
                break
            self.expect(map(point, units))
            merits = [merit(evaluate(point(unit))) for unit in units]
            update(strategy, units, merits)
            bests.append(units[np.argmin(merits)])
        if bests:
            yield from map(point, (bests[-1], np.mean(bests[len(bests) // 2 :], axis=0)))


def _mean(draws: Sequence[Values]) -> Values:
    """A noisy constraint counts at its worst, since a witness must surely meet it."""
    objectives, constraints = zip(*draws)
    return sum(objectives) / len(objectives), tuple(map(max, zip(*constraints)))
