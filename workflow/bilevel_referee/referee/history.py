"""From a log to its history: the points that the solver claims are admissible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.harness.counting import finite
from bilevel_referee.logs.row import Row
from bilevel_referee.problems.problem import Point, Problem, Values, crash_causes
from bilevel_referee.problems.tolerance import Slack, within


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """Row `number` of a log, from 1, with F and f from our own evaluation.

    start: Where the solver began that solve, or else the response of the row before.
    violation: The largest constraint that is above its slack: 0 if there is none, and inf if the
        evaluation failed.
    crashes: The cause of each of its two evaluations that crashed.
    answer: Whether it is the last row that the solver names as its answer. None if it names none.
    new_answer: Whether it became the solver's answer when it was made. That is every row that the
        solver names and, until it names one, every feasible row that lowers F.
    """

    number: int
    row: Row
    start: Point
    F: float
    f: float
    feasible: bool
    violation: float = 0.0
    crashes: tuple[str, ...] = ()
    answer: bool | None = None
    new_answer: bool = False


def evaluate_rows(rows: Sequence[Row], problem: Problem, slack: Slack) -> list[Claim]:
    claims = []
    previous, to_beat = problem.y0, math.inf
    named = max((number for number, row in enumerate(rows, 1) if row.answer), default=0)
    for number, row in enumerate(rows, 1):
        upper, lower = problem.upper(row.x, row.y), problem.lower(row.x, row.y)
        y_finite = all(map(math.isfinite, row.y))
        is_point = y_finite and all(map(math.isfinite, row.x))
        feasible = is_point and within(upper, slack.G) and within(lower, slack.g)
        start = row.start if row.start and all(map(math.isfinite, row.start)) else previous
        violation = 0.0 if feasible else _violation(upper, lower, slack) if is_point else math.inf
        crashes = () if feasible else tuple(crash_causes(upper, lower))
        if is_new_answer := bool(row.answer) or (feasible and upper[0] < to_beat):
            to_beat = -math.inf if row.answer else upper[0]
        state = feasible, violation, crashes, number == named if named else None, is_new_answer
        claims.append(Claim(number, row, start, upper[0], lower[0], *state))
        previous = row.y if y_finite else previous
    return claims


def _violation(upper: Values, lower: Values, slack: Slack) -> float:
    if not (finite(upper) and finite(lower)):
        return math.inf
    pairs = zip(upper[1] + lower[1], slack.G + slack.g)
    return max(value for value, allowed in pairs if value > allowed)


def history_of(claims: Sequence[Claim], kind: str) -> list[Claim]:
    """`all` the feasible rows, or the `incumbents`: those that lower F or are named as answers."""
    history: list[Claim] = []
    lowest = math.inf
    for claim in claims:
        if claim.feasible and (kind == "all" or lowest > claim.F or claim.row.answer):
            history.append(claim)
            lowest = min(lowest, claim.F)
    return history
