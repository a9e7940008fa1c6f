"""A method that ends just outside its constraints is not failed for that."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from bilevel_referee import load_problem, referee_log, run_solver
from bilevel_referee.files.document import Document
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.problem_file import problem_from
from support import lower_level, solve

DISC = lower_level("y1 + 2*y2", ["y1^2 + y2^2 - 1"], (0, 0))
LOWEST = -np.array([1, 2]) / math.sqrt(5)


def slsqp(evaluate, start, budget, rng):
    constraints = {"type": "ineq", "fun": lambda y: -np.array(evaluate(y)[1])}
    minimize(lambda y: evaluate(y)[0], start, method="SLSQP", constraints=constraints, tol=1e-12)


def test_slsqp_keeps_its_answers_on_bard():
    """At x = 4 the follower wants y = 4, and x + y ≤ 7 holds it at 3."""
    problem = load_problem("Bard1988Ex1")
    response = respond(problem, find_method(slsqp), (4.0,), problem.y0)
    assert (response.feasible, response.f) == (True, pytest.approx(-14, abs=1e-9))
    log = run_solver(problem, lower=slsqp, budget_upper=30)
    verdicts = referee_log(log, problem, ["scip"], eps_obj=1e-6, history="all", eps_feas=0)
    assert set(verdicts["verdict"]) <= {"certified", "infeasible"}
    assert sum(verdicts["verdict"] == "certified") > 10


@pytest.mark.parametrize("slack", [0.0, 1e-6])
@pytest.mark.parametrize("outside", [1e-15, 1e-11, 1e-8, 1e-5, 4e-4])
def test_the_step_is_counted_and_its_budget_is_kept_back(outside, slack):
    radius, own = math.sqrt(1 + slack), []

    def method(evaluate, start, budget, rng):
        own.append(evaluate(LOWEST * radius * (1 + outside)))
        while True:
            own.append(evaluate(rng.uniform(-0.1, 0.1, 2)))

    response = respond(DISC, find_method(method), (1.0,), DISC.y0, slack=(slack,))
    assert own[0][1][0] > 0
    assert response.feasible
    assert response.f == pytest.approx(-math.sqrt(5) * radius, abs=1e-6)
    assert 180 < len(own) < response.evaluations <= 200


def test_a_method_with_no_such_point_has_all_its_budget_and_no_help():
    def method(evaluate, start, budget, rng):
        evaluate(LOWEST * 1.1)  # Far outside.
        evaluate(-LOWEST * (1 + 1e-12))  # Just outside, and worse.
        for number in range(budget):
            evaluate([-number / 1000, 0])

    response = solve(method, DISC)
    assert (response.evaluations, response.y) == (200, (-0.197, 0))


def test_slsqp_ends_inside_random_balls_and_polygons():
    """The nearest point of a ball or of an orthant to a point outside it is known."""
    rng = np.random.default_rng(0)
    for _ in range(40):
        target, scale = rng.uniform(2, 5, 2).tolist(), 10.0 ** rng.integers(-2, 3).item()
        f = f"(y1 - {target[0]})^2 + (y2 - {target[1]})^2"
        a, b = rng.uniform(0.1, 1, 2).tolist()
        for g, least in (
            ([f"{scale}*(y1^2 + y2^2 - {a}^2)"], (math.hypot(*target) - a) ** 2),
            ([f"{scale}*(y1 - {a})", f"y2 - {b}"], math.dist(target, (a, b)) ** 2),
        ):
            response = solve(slsqp, lower_level(f, g, (0, 0)))
            assert (response.feasible, response.f) == (True, pytest.approx(least, abs=1e-6))


def test_the_upper_level_gets_the_step_too():
    data = {"F": "-x1", "G": ["3*x1 - 1"], "f": "y1^2", "x0": [0], "y0": [0]}
    problem = problem_from(Document("test", data), "test")
    log = run_solver(
        problem, upper=lambda evaluate, start, *_: (evaluate(start), evaluate([1 / 3 + 1e-13]))
    )
    assert 0 <= 1 - 3 * log["x1"].iloc[-1] < 1e-12


def test_a_log_loses_no_row_to_a_solvers_own_tolerance():
    problem = lower_level("-y1", ["y1 - 1"])
    y = [1 + 3e-12, 1, 1 + 2e-8, 1.5]
    log = pd.DataFrame({"x1": [4, 3, 2, 1], "y1": y, "n_ul": [1, 2, 3, 4], "n_ll": [5, 6, 7, 8]})
    verdicts = referee_log(log, problem)
    assert list(verdicts["kept"]) == [True, True, True, False]
