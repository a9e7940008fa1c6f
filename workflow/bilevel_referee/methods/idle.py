"""Stop a method that is only rounded to whole values, once it finds no new point."""

from collections.abc import Sequence
from typing import Any

from bilevel_referee.methods.counting import BudgetSpent, Evaluate, Solve
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Point, Values

MOST_REPEATS_IN_A_ROW = 200


def until_idle(solve: Solve, integer: Integer, evaluate: Evaluate, *rest: Any, **told: Any) -> Any:
    """Rounding makes the objective flat around each whole point, so such a method's steps need
    never vanish. Its repeats are free, so it would not meet its budget either.
    """
    tried: set[Point] = set()
    repeats = 0

    def watched(point: Sequence[float]) -> Values:
        nonlocal repeats
        whole = rounded(tuple(map(float, point)), integer)
        repeats = repeats + 1 if whole in tried else 0
        if repeats > MOST_REPEATS_IN_A_ROW:
            raise BudgetSpent
        tried.add(whole)
        return evaluate(point)

    return solve(watched, *rest, **told)
