"""From a log to its history: the points that the solver claims are admissible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.logs.row import Row
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.problems.tolerance import Slack, within


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """Row `number` of a log, from 1, with F and f from our own evaluation.

    start: Where the solver began that solve, or else the response of the row before.
    """

    number: int
    row: Row
    start: Point
    F: float
    f: float
    feasible: bool


def evaluate_rows(rows: Sequence[Row], problem: Problem, slack: Slack) -> list[Claim]:
    claims = []
    previous = problem.y0
    for number, row in enumerate(rows, 1):
        upper, lower = problem.upper(row.x, row.y), problem.lower(row.x, row.y)
        y_finite = all(map(math.isfinite, row.y))
        finite = y_finite and all(map(math.isfinite, row.x))
        feasible = finite and within(upper, slack.G) and within(lower, slack.g)
        start = row.start if row.start and all(map(math.isfinite, row.start)) else previous
        claims.append(Claim(number, row, start, upper[0], lower[0], feasible))
        previous = row.y if y_finite else previous
    return claims


def history_of(claims: Sequence[Claim], kind: str) -> list[Claim]:
    """`all` the feasible rows, or the `incumbents`: those that strictly improve F."""
    history: list[Claim] = []
    for claim in claims:
        if claim.feasible and (kind == "all" or not history or claim.F < history[-1].F):
            history.append(claim)
    return history
