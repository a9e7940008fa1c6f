"""`start_value: nominal`: an F⁰ that belongs to the instance, so that no solver can move it."""

import math
import operator
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from itertools import cycle, pairwise

import numpy as np

from bilevel_referee.backends.direct_search import mads
from bilevel_referee.methods.counting import BudgetSpent, Harness
from bilevel_referee.methods.response import Response
from bilevel_referee.problems.integers import rounded
from bilevel_referee.problems.problem import Point, Problem, Values, finite
from bilevel_referee.problems.rounding import rounding_of_F
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings

# The rules, in the order in which they are tried.
AT_X0, WITHIN_BOUNDS, SAMPLE, ABOVE_BEST = "x0", "x0 within bounds", "sample", "above F*"
_OUTSIDE = "x0 is outside its bounds"
# A penalty is at least this large, and this many times the size of every lower value.
_PENALTY = 1e4
# A value this large is a penalty even where no other is found.
_SURELY_A_PENALTY = 1e20
# The search for a feasible x: its most points, and its first step as a share of the box's width.
_SEARCHED, _FIRST_STEP = 64, 0.07
# The sample ends at this many different usable values, or after this many points.
_VALUES, _POINTS = 5, 32
# Its points lie within these shares of the way from its centre to the box's sides, in turn.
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
    problem, level = referees.problem, _UpperLevel(Panel(referees, settings))
    x0 = problem.x_within_bounds(problem.x0)
    F, reason = level.evaluate(x0)[0], level.faults.get(x0)
    if reason or F >= _PENALTY:
        for x in _sample(problem, _feasible_near(x0, level, problem) if reason else x0):
            level.evaluate(x)
            # A penalty that is added to F gives many values, which agree in their first digits.
            if len({f"{value:.3e}" for value in level.usable()}) >= _VALUES:
                break
    usable = level.usable()
    if not reason and F in usable:
        rule, reason = (AT_X0, "") if x0 == problem.x0 else (WITHIN_BOUNDS, _OUTSIDE)
    else:
        rule, reason = SAMPLE, reason or f"F is {F:g} at x0, which seems a penalty"
        if not usable:
            return StartValue(ABOVE_BEST, reason)
        F = usable[len(usable) // 2]
    x, y = level.feasible[F]
    return StartValue(rule, reason, F, rounding_of_F(problem, x, y, F), x, y)


class _UpperLevel:
    """F and G at an x and the panel's best response there.

    feasible: By its F, each feasible (x, y) so far.
    faults: By x, why each of the others would not serve as x0.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, self._slack = panel, panel.feasibility.search_slack("upper")
        self.feasible: dict[float, tuple[Point, Point]] = {}
        self.faults: dict[Point, str] = {}

    def evaluate(self, x: Point) -> Values:
        """As a nested solver's upper method sees it, with the response's violation of g last."""
        response = _best_response(self._panel, x)
        if response is None:
            self.faults[x] = "every referee fails or is stuck at x0"
            return math.nan, (math.nan,) * (len(self._slack) + 1)
        F, G = upper = self._panel.upper(x, response.y)
        if not response.feasible:
            self.faults[x] = "the panel finds no y that meets g at x0"
        elif self._panel.feasibility.excess("upper", x, response.y, upper):
            self.faults[x] = "x0 breaks G" if finite(upper) else "F fails at x0"
        else:
            self.feasible.setdefault(F, (x, response.y))
        return F, (*map(operator.sub, G, self._slack), response.violation)

    def usable(self) -> list[float]:
        """The feasible values that are no penalties, in rising order."""
        ordered = sorted(self.feasible)
        limit = min(least_penalty(ordered), _SURELY_A_PENALTY if len(ordered) == 1 else math.inf)
        return [value for value in ordered if value < limit]


def _best_response(panel: Panel, x: Point) -> Response | None:
    """From y0, so that it depends on no run.

    None if every referee failed or was stuck, since their points then say little.
    """
    slack = panel.feasibility.search_slack("lower")
    found: list[Response] = []
    for search in panel.settings.searches(panel.problem):
        is_open = not any(each.feasible and each.can_uphold for each in found)
        if not search.needs_claim and (search.when == "always" or is_open):
            found.append(panel.respond(search.method, x, panel.problem.y0, slack)[1])
    best = min(found, key=lambda response: (response.violation, response.f))
    is_sound = any(each.can_uphold for each in found)
    return best if is_sound or not best.feasible else None


def _feasible_near(x0: Point, level: _UpperLevel, problem: Problem) -> Point:
    """Where a direct search from x0 first meets the constraints, or else x0.

    A sample would seldom hit a feasible set that is a small part of the box.
    """

    def evaluate(x: Point) -> Values:
        values = level.evaluate(x)
        if level.feasible:
            raise BudgetSpent
        return values

    step = _FIRST_STEP * max(high - low for low, high in problem.x_box)
    if step and finite(level.evaluate(x0)):  # A failure shows no way towards the feasible set.
        integer = problem.integer.get("x", ())
        search = partial(mads, radius_init=step, radius_min=1e-6 * step, integer=integer)
        Harness(evaluate, x0, _SEARCHED).run(search, np.random.default_rng(0))
    return next((x for x, _ in level.feasible.values()), x0)


def _sample(problem: Problem, centre: Point) -> Iterator[Point]:
    rng = random.Random(0)  # Python keeps the stream of random() the same in every version.
    for _, reach in zip(range(_POINTS), cycle(_REACHES)):
        ends = (low + rng.random() * (high - low) for low, high in problem.x_box)
        yield rounded([v + reach * (end - v) for v, end in zip(centre, ends)], problem.x_integer)
