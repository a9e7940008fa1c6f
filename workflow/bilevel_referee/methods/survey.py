"""What a solve's points show besides its best: whether it was stuck, and how much f varies."""

from collections.abc import Mapping

from bilevel_referee.harness.counting import Harness, violation
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values

# Two points are close together within this distance, and this share of the box's width.
_CLOSE = 0.01
# A better point is lost outside g if its gain in f, as a share of max(1, |f|), is above the first
# of these, and above the second times its violation. A smaller gain may come from the violation.
_LEAST_GAIN, _GAIN_FROM_VIOLATION = 1e-7, 1e3


def is_stuck(
    problem: Problem, method: Method, harness: Harness, seen: Mapping[Point, Values]
) -> bool:
    """Whether it ended at its start, with nothing to show that the start is optimal.

    An optimal start has neighbours that are only a little worse. A method finds none if its steps
    are too long for y, or if they all break an equality.
    """
    builtin, f = method.builtin, harness.objective
    if harness.best != harness.start or harness.violation:
        return False
    if all(low == high for low, high in problem.y_bounds):
        return False
    others = [(own, violation(g)) for y, (own, g) in seen.items() if y != harness.best]
    if not builtin:  # The user's method may know the answer, and need try no neighbour.
        return bool(others) and all(excess or own == float("inf") for own, excess in others)
    if method.is_exact or (builtin.with_ipopt and isinstance(problem, FormulaProblem)):
        return False  # They test for optimality themselves.
    size = max(1, abs(f))
    similar = [excess for own, excess in others if abs(own - f) <= size]
    if not builtin.models_constraints:
        return 0 not in similar
    # Such a method also learns from points outside g, but may have no way back inside.
    is_lost = any(
        (f - own) / size > max(_LEAST_GAIN, _GAIN_FROM_VIOLATION * excess) for own, excess in others
    )
    return is_lost or not similar


def variation(problem: Problem, harness: Harness) -> float | None:
    """The range of f over the feasible points, unless its two ends lie close together."""
    ends = zip(harness.best, harness.highest_at, problem.y_box)
    is_wide = any(abs(a - b) > _CLOSE * min(1, high - low) for a, b, (low, high) in ends)
    if harness.violation or not is_wide:
        return None
    return float(f"{harness.highest - harness.objective:.3g}")
