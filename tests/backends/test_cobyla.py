"""COBYLA tries the points that NLopt would, whichever process evaluates them."""

import nlopt
import numpy as np
import pytest

from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from support import lower_level, minimise

COBYLA = find_method("cobyla")
BOWL = "(y1 - x1)^2 + 3*(y2 - 1)^2"


def with_formulas(problem, x, method=COBYLA, **keywords):
    """The response, and the points in the order in which they were counted."""
    seen = {}
    return respond(problem, method, x, problem.y0, seen=seen, **keywords), list(seen)


def as_black_box(problem, x, method=COBYLA):
    """The points at which a function with no formulas is called."""
    calls = []
    harness = minimise(
        method, lambda y: calls.append(y) or problem.lower(x, y), problem.y0, method.budget(problem)
    )
    assert harness.evaluations == len(calls)
    return calls


def nlopt_alone(objective, constraint, start):
    """The distinct points that NLopt's COBYLA tries, with our default radii."""
    points = {}
    solver = nlopt.opt(nlopt.LN_COBYLA, len(start))
    solver.set_min_objective(lambda y, _: points.setdefault(tuple(y), objective(tuple(y))))
    solver.add_inequality_constraint(lambda y, _: constraint(tuple(y)))
    solver.set_initial_step(1)
    solver.set_xtol_abs(1e-6)
    solver.optimize(np.array(start))
    return list(points)


def test_from_a_feasible_start_the_points_are_those_of_nlopt():
    problem, x = lower_level(BOWL, ["y1 + y2 - 2"], y0=(0, 0)), (3.0,)
    expected = nlopt_alone(lambda y: problem.f(x, y), lambda y: problem.g(x, y)[0], problem.y0)
    response, points = with_formulas(problem, x)
    assert points[: len(expected)] == expected
    assert points == as_black_box(problem, x)
    assert response.evaluations == len(points)
    assert response.y == pytest.approx((1.5, 0.5), abs=1e-4)


@pytest.mark.parametrize(
    "g",
    [
        "(y1 - 6)^2 + (y2 - 5)^2 - 0.01",  # The same at every x.
        "(y1 - 6)^2 + (y2 - 5)^2 - 0.01 + x1*max(y1 - 3, 0)/1000",  # The same only at first.
        "(y1 - 6)^2 + (y2 - x1)^2 - 0.01",
    ],
)
def test_phase_one_is_that_of_nlopt_whatever_was_solved_before(g):
    problem = lower_level(BOWL, [g], y0=(0, 0))
    for x in [(1.0,), (2.0,), (2.0,), (1.0,)]:
        tried = nlopt_alone(lambda y: 0.0, lambda y, x=x: problem.g(x, y)[0] + 1e-9, problem.y0)
        count = 1 + next(i for i, y in enumerate(tried) if problem.g(x, y)[0] <= 0)
        points = with_formulas(problem, x)[1]
        assert points[:count] == tried[:count]
        assert points == as_black_box(problem, x)


def test_a_limit_stops_a_solve_of_formulas_at_that_count():
    problem, x = lower_level(BOWL, y0=(0, 0)), (3.0,)
    response, points = with_formulas(problem, x, limit=7)
    assert (response.evaluations, response.cut_short) == (7, True)
    assert points == as_black_box(problem, x)[:7]


def test_a_cycle_keeps_the_points_before_it_and_spares_the_next_solve():
    """The example of NLopt's issue 370, which cycles once the radius is small enough."""
    problem, x = lower_level("(2 - cos(y1) + y2^2)^2", y0=(0, 0)), (1.0,)
    spec = {"method": "cobyla", "options": {"radius_min": 1e-200}, "lower_per_variable": 1000}
    response, points = with_formulas(problem, x, find_method(spec))
    assert (response.aborted, response.note) == (True, "was stopped, as it cycled within a step")
    assert (response.f, response.evaluations) == (1, len(points))
    assert points == as_black_box(problem, x, find_method(spec))
    assert not with_formulas(problem, x)[0].aborted


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_ends_a_phase_one_that_repeats_an_earlier_one(error):
    problem, x = lower_level(BOWL, ["20 - y1 - y2"], y0=(0, 0)), (1.0,)
    expected, calls = as_black_box(problem, x), []

    def function(y):
        calls.append(y)
        if len(calls) == 5:
            raise error
        return problem.lower(x, y)

    with pytest.raises(error):
        minimise(COBYLA, function, problem.y0, 200)
    assert calls == expected[:5]
    assert as_black_box(problem, x) == expected
