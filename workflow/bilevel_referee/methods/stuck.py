"""Whether a solve was stuck at its start, as its other points show."""

from collections.abc import Iterable, Mapping

from bilevel_referee.methods.counting import Harness
from bilevel_referee.methods.merit import violation
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.integers import lattice_size
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.problems.ranges import Ranges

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
    reads_formulas = builtin and builtin.with_ipopt and isinstance(problem, FormulaProblem)
    if method.is_exact or method.takes_gradient or reads_formulas:
        return False  # They test for optimality themselves.
    is_lattice = all(problem.y_integer)
    if is_lattice and (problem.n_y == 1 or _covers(seen, problem.y_bounds)):
        return False  # A whole start may well be the only feasible point.
    # The user's method may know the answer, and need try no neighbour. A whole neighbour may be
    # far worse than an optimal start.
    if not builtin or is_lattice:
        return bool(others) and all(excess or own == float("inf") for own, excess in others)
    size = max(1 / method.magnification, abs(f))
    similar = [excess for own, excess in others if abs(own - f) <= size]
    if not builtin.models_constraints:
        return 0 not in similar
    # Such a method also learns from points outside g, but may have no way back inside.
    is_lost = any(
        (f - own) / size > max(_LEAST_GAIN, _GAIN_FROM_VIOLATION * excess) for own, excess in others
    )
    return is_lost or not similar


def _covers(points: Iterable[Point], bounds: Ranges) -> bool:
    """Whether these whole points include every one within the bounds."""
    within = (all(low <= v <= high for v, (low, high) in zip(y, bounds)) for y in points)
    return sum(within) >= lattice_size(bounds)
