"""Judge a stochastic problem's points by their means over seeds that no search has seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from bilevel_referee.methods.merit import violation
from bilevel_referee.methods.response import Response
from bilevel_referee.problems.means import mean, mean_values, replicate
from bilevel_referee.problems.problem import Level, Point, Problem, Values, crash_causes, finite
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.problems.seeds import judging_seeds
from bilevel_referee.referee.intervals import mean_interval

# From a level, x, y and the seeds: the draws, and the seconds that they took.
Replicate = Callable[[Level, Point, Point, tuple[int, ...]], tuple[list[Values], float]]

_FAILS = "its best point has no mean, since an evaluation there failed"


def remembered_draws(problem: Problem) -> Replicate:
    """Strategies and studies ask for the same draws, which may be costly."""

    def timed(
        level: Level, x: Point, y: Point, seeds: tuple[int, ...]
    ) -> tuple[list[Values], float]:
        began = problem.clock()
        return replicate(problem, level, x, y, seeds), problem.clock() - began

    return cache(timed)


@dataclass(frozen=True)
class Test:
    """A referee's candidate, against the claim on common seeds.

    response: With the mean of f on those seeds, and with their cost.
    gap: The interval of the mean of f at the claim, less f at the candidate. None if it failed.
    rounding: The gap that rounding alone could explain.
    """

    response: Response
    gap: tuple[float, float] | None = None
    rounding: float = 0.0


@dataclass(frozen=True)
class Replications:
    """`count` and `alpha` are a study's `replications` and `alpha`, and `seed` is the run's."""

    replicate: Replicate
    count: int
    alpha: float
    seed: int = 0

    def draws(self, level: Level, x: Point, y: Point) -> list[Values]:
        return self._timed(level, x, y)[0]

    def values(self, level: Level, x: Point, y: Point) -> Values:
        """The mean objective. A noisy constraint is broken only if the test shows that it is."""
        return _with_bounds(self.draws(level, x, y), self.alpha, 0)

    def F_margin(self, x: Point, y: Point) -> float:
        """How far the true mean of F may lie from ours, at a point where F has one."""
        draws = [F for F, _ in self.draws("upper", x, y)]
        low, high = mean_interval(draws, self.alpha)
        return max(high - mean(draws), mean(draws) - low)

    def test(self, x: Point, y: Point, found: Response, slack: Point, tests: int) -> Test:
        """The claim (x, y) against what a referee found, as one of so many `tests` of that claim.

        They share alpha, or each referee of a panel would add to the true claims that are revoked.
        """
        if not found.feasible:
            return Test(found)
        alpha, (draws, seconds) = self.alpha / tests, self._timed("lower", x, found.y)
        causes = crash_causes(draws[-1])
        response = replace(
            found,
            evaluations=found.evaluations + len(draws),
            seconds=found.seconds + seconds,
            crashed=found.crashed + len(causes),
            accident=found.accident or "".join(causes),
        )
        if not finite(draws[-1]):
            return Test(replace(response, violation=float("inf"), note=_FAILS))
        # A witness meets a noisy constraint only if the test shows that it does.
        f, g = _with_bounds(draws, alpha, 1)
        excess = violation([value - allowed for value, allowed in zip(g, slack)])
        pairs = [(own[0], other[0]) for own, other in zip(self.draws("lower", x, y), draws)]
        gap = mean_interval([own - other for own, other in pairs], alpha)
        rounding = RELATIVE_ROUNDING * max(abs(value) for pair in pairs for value in pair)
        return Test(replace(response, f=f, violation=excess), gap, rounding)

    def _timed(self, level: Level, x: Point, y: Point) -> tuple[list[Values], float]:
        return self.replicate(level, x, y, tuple(judging_seeds(level, x, self.count, self.seed)))


def _with_bounds(draws: list[Values], alpha: float, end: int) -> Values:
    """The mean objective, and the low (0) or high (1) end of each constraint's interval."""
    return mean_values(draws, lambda own: mean_interval(own, alpha)[end])
