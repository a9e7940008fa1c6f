"""Releases 1 and 2 stored solves with no mark of whether they were stuck."""

from itertools import product

from bilevel_referee.methods.counting import Harness
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.methods.stuck import is_stuck
from bilevel_referee.methods.subproblem import lower_function
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values, moved


def seems_stuck(
    problem: Problem, method: Method, slack: Point, x: Point, start: Point, response: Response
) -> bool:
    """We try a direct search's first and last steps. A black box is not asked, as that may cost."""
    y = response.y
    if not (response.feasible and isinstance(problem, FormulaProblem) and method.builtin):
        return False
    points: dict[Point, Values] = {}
    harness = Harness(lower_function(problem.lower, x, slack), start, 2 + 4 * len(y), points)
    steps = product(range(len(y)), (1, -1, 2.0**-19, -(2.0**-19)))
    for point in (start, y, *(moved(y, i, y[i] + step) for i, step in steps)):
        harness.evaluate(point)
    return is_stuck(problem, method, harness, points)
