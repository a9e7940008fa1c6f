"""How many digits a log's points were printed with, and how far that may have moved them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from bilevel_referee.logs.row import Row
from bilevel_referee.problems.problem import Evaluator, Point, Problem, moved


@dataclass(frozen=True)
class Printing:
    """The most significant digits, and the finest decimal place, that any number shows.

    exact: The indices in x + y of the whole variables, which printing does not round.
    """

    digits: int
    place: int
    exact: frozenset[int] = frozenset()

    def error(self, value: float) -> float:
        lead = Decimal(repr(value)).adjusted() if value else self.place
        return 10.0 ** max(self.place, lead - self.digits + 1) / 2

    def inexact(self, point: Point) -> list[tuple[int, float]]:
        return [(index, value) for index, value in enumerate(point) if index not in self.exact]

    def effect(self, evaluate: Evaluator, x: Point, y: Point) -> list[float]:
        """How far rounding x and y can have moved the objective and each constraint."""
        objective, constraints = evaluate(x, y)
        total = [0.0] * (1 + len(constraints))
        for index, value in self.inexact(x + y):
            point = moved(x + y, index, value + self.error(value))
            new, others = evaluate(point[: len(x)], point[len(x) :])
            changes = zip(total, (new, *others), (objective, *constraints))
            total = [so_far + abs(after - before) for so_far, after, before in changes]
        return total


def printing_of(rows: Sequence[Row], problem: Problem) -> Printing | None:
    """None if the numbers have all their digits, or are as plain as 0.8 or 0.015625."""
    digits, place = 0, 400
    # The digits of the numbers that binary cannot hold exactly: only those can be rounded ones.
    inexact: set[tuple[int, ...]] = set()
    for row in rows:
        for value in filter(math.isfinite, row.x + row.y):
            shown = Decimal(repr(value)).normalize()
            _, figures, exponent = shown.as_tuple()
            if len(figures) >= 16:
                return None
            digits, place = max(digits, len(figures)), min(place, int(exponent))
            if shown != Decimal(value) and len(inexact) < 100:
                inexact.add(figures)
    longest = max(map(len, inexact), default=0)
    if not (longest >= 4 or (longest > 1 and len(inexact) > 8)):
        return None
    integer = problem.x_integer + problem.y_integer
    return Printing(digits, place, frozenset(i for i, own in enumerate(integer) if own))
