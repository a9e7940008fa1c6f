"""Judge a stochastic problem's points by their means over seeds that no search has seen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from bilevel_referee.methods.merit import violation
from bilevel_referee.problems.means import mean, mean_values, replicate
from bilevel_referee.problems.problem import Level, Point, Problem, Values, crash_causes, finite
from bilevel_referee.problems.rounding import RELATIVE_ROUNDING
from bilevel_referee.problems.seeds import judging_seeds
from bilevel_referee.referee.challenge import Challenge

# From a level, x, y and the seeds: the draws, and the seconds that they took.
Replicate = Callable[[Level, Point, Point, tuple[int, ...]], tuple[list[Values], float]]

# A small sample shows too little of a long tail, most of all when it misleads. So its skewness is
# multiplied by the first of these. The second limits what one wild draw can do to the power.
_SKEW_FACTOR, _MOST_SKEW = 4.0, 2.0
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

    def tested(
        self, challenge: Challenge, x: Point, y: Point, slack: Point, tests: int
    ) -> Challenge:
        """The response against the claim (x, y) on common seeds, with its mean f and their cost.

        The claim's `tests` share alpha, or each referee of a panel would add to the true claims
        that are revoked.
        """
        if not (found := challenge.response).feasible:
            return challenge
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
            return replace(challenge, response=replace(response, violation=math.inf, note=_FAILS))
        # A witness meets a noisy constraint only if the test shows that it does.
        f, g = _with_bounds(draws, alpha, 1)
        excess = violation([value - allowed for value, allowed in zip(g, slack)])
        pairs = [(own[0], other[0]) for own, other in zip(self.draws("lower", x, y), draws)]
        low, high = mean_interval([own - other for own, other in pairs], alpha)
        return replace(
            challenge,
            response=replace(response, f=f, violation=excess),
            rounding=RELATIVE_ROUNDING * max(abs(value) for pair in pairs for value in pair),
            f_range=(challenge.f_claim - high, challenge.f_claim - low),
        )

    def _timed(self, level: Level, x: Point, y: Point) -> tuple[list[Values], float]:
        return self.replicate(level, x, y, tuple(judging_seeds(level, x, self.count, self.seed)))


def _with_bounds(draws: list[Values], alpha: float, end: int) -> Values:
    """The mean objective, and the low (0) or high (1) end of each constraint's interval."""
    return mean_values(draws, lambda own: mean_interval(own, alpha)[end])


def mean_interval(values: Sequence[float], alpha: float) -> tuple[float, float]:
    """Where the mean over all seeds may lie, given these draws.

    Each end is a one-sided bound at the level alpha: Student's, moved out on a skewed side.
    The move is the first term of the Cornish-Fisher expansion, γ(2t² + 1)/(6√n). Without it,
    lognormal draws would mislead the test 8% of the time at alpha = 0.01, and not under 2%.
    """
    count, centre = len(values), mean(values)
    size = max(abs(value - centre) for value in values)
    if not size:
        return centre, centre
    scaled = [(value - centre) / size for value in values]  # Their cubes cannot overflow.
    second, third = (sum(value**power for value in scaled) / count for power in (2, 3))
    t, error = _quantile(count - 1, alpha), size * math.sqrt(second / (count - 1))
    skew = min(max(third / second**1.5, -_MOST_SKEW), _MOST_SKEW)
    move = _SKEW_FACTOR * skew * (2 * t * t + 1) / (6 * math.sqrt(count))
    return centre - (t + max(0, -move)) * error, centre + (t + max(0, move)) * error


@cache
def _quantile(degrees: int, alpha: float) -> float:
    from scipy.special import stdtrit  # It is slow to import, and most problems have no noise.

    return -float(stdtrit(degrees, alpha))
