"""`start_value: nominal`: an F⁰ that belongs to the instance, so that no solver can move it."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import cycle, pairwise

from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.problems.rounding import rounding_of
from bilevel_referee.problems.tolerance import slack_for, within
from bilevel_referee.referee.referees import Referees
from bilevel_referee.referee.settings import RefereeSettings

# The rules, in the order in which they are tried.
AT_X0, WITHIN_BOUNDS, SAMPLE, ABOVE_BEST = "x0", "x0 within bounds", "sample", "above F*"
# A penalty is at least this large, and this many times the size of every lower value.
_PENALTY = 1e4
# A value this large is a penalty even where no other is found.
_SURELY_A_PENALTY = 1e20
# The sample ends at this many different usable values, or after this many points.
_VALUES, _POINTS = 5, 32
# Its points lie within these shares of the way from x0 to the box's sides, in turn, since the
# feasible set may be a small part of the box.
_REACHES = (1.0, 0.3, 0.1, 0.03)


@dataclass(frozen=True)
class StartValue:
    """F⁰ = F(x, y), where y is the panel's best response. Under ABOVE_BEST there is no such point.

    reason: Why x0 itself does not serve.
    """

    rule: str
    reason: str = ""
    F: float | None = None
    F_rounding: float | None = None
    x: Point | None = None
    y: Point | None = None


COLUMNS = ("instance", *(field.name for field in fields(StartValue)))


def least_penalty(values: Iterable[float]) -> float:
    """The least of these values that dwarfs all those below it, or inf if none does."""
    size = 1.0
    for lower, higher in pairwise(sorted(values)):
        size = max(size, abs(lower))
        if higher >= _PENALTY * size:
            return higher
    return math.inf


def nominal_start(referees: Referees, settings: RefereeSettings) -> StartValue:
    """F at x0 and the best response there. If that is not usable, the median over a sample of x."""
    problem = referees.problem
    slack = slack_for(settings.eps_feas, problem)

    def value_at(x: Point) -> tuple[float, Point, Point] | str:
        """F, x and the response, or else why there is no F."""
        y = referees.best_response(x, settings)
        if y is None:
            return "the panel finds no y that meets g at x0"
        upper = referees.upper(x, y)
        if within(upper, slack.G):
            return upper[0], x, y
        return "x0 breaks G" if math.isfinite(upper[0]) else "F fails at x0"

    def chosen(rule: str, reason: str, F: float, x: Point, y: Point) -> StartValue:
        return StartValue(rule, reason, F, rounding_of(problem, "upper", x, y, F), x, y)

    x = _within_bounds(problem)
    first, is_moved = value_at(x), x != problem.x0
    found = {} if isinstance(first, str) else {first[0]: first}
    if isinstance(first, str) or first[0] >= _PENALTY:
        for other in map(value_at, _sample(problem, x)):
            if not isinstance(other, str):
                found.setdefault(other[0], other)
            # A penalty that is added to F gives many values, which agree in their first digits.
            if len({f"{value:.3e}" for value in _usable(found)}) >= _VALUES:
                break
    usable = _usable(found)
    if not isinstance(first, str) and first[0] in usable:
        reason = "x0 is outside its bounds" * is_moved
        return chosen(WITHIN_BOUNDS if is_moved else AT_X0, reason, *first)
    reason = first if isinstance(first, str) else f"F is {first[0]:g} at x0, which seems a penalty"
    if not usable:
        return StartValue(ABOVE_BEST, reason)
    return chosen(SAMPLE, reason, *found[usable[len(usable) // 2]])


def _usable(values: Iterable[float]) -> list[float]:
    ordered = sorted(values)
    limit = min(least_penalty(ordered), _SURELY_A_PENALTY if len(ordered) == 1 else math.inf)
    return [value for value in ordered if value < limit]


def _within_bounds(problem: Problem) -> Point:
    return tuple(min(max(v, low), high) for v, (low, high) in zip(problem.x0, problem.x_bounds))


def _sample(problem: Problem, centre: Point) -> Iterator[Point]:
    rng = random.Random(0)  # Python keeps the stream of random() the same in every version.
    for _, reach in zip(range(_POINTS), cycle(_REACHES)):
        ends = (low + rng.random() * (high - low) for low, high in problem.x_box)
        yield tuple(v + reach * (end - v) for v, end in zip(centre, ends))
