"""`upheld` means that a referee really tried, and a weaker verdict says why it is one."""

import math
import subprocess
import sys

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem, run_solver
from bilevel_referee.methods.lookup import find_method
from support import LINE, challenge, decide, lower_level, solve, verdict_at

pytestmark = pytest.mark.usefixtures("referees_in_process")

UNIT = ["-y1", "y1 - 10"]


def test_ipopt_leaves_a_start_that_has_no_derivative():
    """y/2 − √y is least at y = 1."""
    row = verdict_at(lower_level("x1*y1 - sqrt(y1)", UNIT), [0.5], [0], ["ipopt"])
    assert (row.verdict, row.f_witness) == ("revoked", pytest.approx(-0.5))


def test_an_ipopt_that_gave_up_upholds_nothing():
    """No point near the start has a derivative."""
    problem = lower_level("sqrt(y1) + sqrt(-y2) - y1 + y2", y0=(0, 0))
    row = verdict_at(problem, [1], [0, 0], ["ipopt"])
    assert row.verdict == "inconclusive"
    assert "ipopt failed: stopped with status -13" in row.note
    with pytest.warns(UserWarning, match="in 3 of 3 solves, ipopt failed: .* -13"):
        assert len(run_solver(problem, lower="ipopt", budget_upper=3)) == 3


def equal_to_zero(*formulas):
    return [f"{sign}({formula})" for formula in formulas for sign in "+-"]


TRANSPORT = equal_to_zero("y1 + y2 - 1", "y3 + y4 - 1", "y1 + y3 - 1", "y2 + y4 - 1")
POSITIVE = [f"-y{index}" for index in range(1, 5)]


@pytest.mark.parametrize(
    ("f", "g", "n_y", "least"),
    [
        ("(1 + x1)*y1 + 4*y2 + 4*y3 + y4", TRANSPORT + POSITIVE, 4, 3),
        # Three equalities in two variables, and then one of two variables fixed.
        ("(y1 - 3)^2 + y2^2", equal_to_zero(*(f"{k}*(y1 + y2 - 1)" for k in (1, 2, 4))), 2, 2),
        ("(y1 - 3)^2 + y2^2", equal_to_zero("y1 + y2 - 1", "2*y1 + 2*y2 - 2", "y3 - 0.5"), 3, 2),
    ],
)
def test_ipopt_minimises_where_equalities_follow_from_each_other(f, g, n_y, least):
    row = verdict_at(lower_level(f, g, [0.5] * n_y), [1], [0.5] * n_y, ["ipopt"])
    assert (row.verdict, row.f_witness) == ("revoked", pytest.approx(least))


@pytest.mark.parametrize("referee", ["ipopt", "slsqp"])
def test_an_ipopt_or_slsqp_whose_solution_is_lost_to_rounding_upholds_nothing(referee):
    """No float is on the circle of radius √2 near its lowest point."""
    problem = lower_level("y1", equal_to_zero("y1^2 + y2^2 - 2"), (1, 1))
    assert verdict_at(problem, [1], [1, 1], [referee], eps_feas=0).verdict != "upheld"
    assert verdict_at(problem, [1], [1, 1], [referee]).verdict == "revoked"


@pytest.mark.parametrize(("method", "budget"), [("ipopt", 20), ("ipopt", 2), ("slsqp", 2)])
def test_an_ipopt_or_slsqp_with_no_budget_for_a_step_says_so(method, budget):
    problem = lower_level("(y1 - 1)^2")
    with pytest.warns(UserWarning, match=f"upper level, {method} failed: .* no step"):
        run_solver(problem, upper=method, budget_upper=budget)
    row = verdict_at(problem, [1], [0], [{"method": method, "lower_per_variable": budget}])
    assert row.verdict in ("inconclusive", "revoked")
    assert "no step" in row.note


def test_an_nlopt_that_gave_up_upholds_nothing():
    """At 1e20 a step of 1 is lost to rounding, so there is no simplex."""
    row = verdict_at(lower_level("y1^2", y0=(1e20,)), [1], [1e20], ["nelder-mead"])
    assert (row.verdict, row.note[:32]) == ("inconclusive", "nelder-mead failed: NLopt failed")


@pytest.mark.parametrize(
    ("method", "options"), [("ipopt", {"max_wall_time": 1e-9}), ("scip", {"limits/time": 0})]
)
def test_a_solve_that_a_clock_stopped_is_an_accident(method, options):
    response = solve(method, lower_level("sin(9*y1)*y1", UNIT, y0=(1,)), **options)
    assert response.accident.startswith(f"{method}: ")
    assert response.crashed == 0


def test_nomad_at_its_time_limit_is_an_accident():
    response = solve("nomad", lower_level("y1^2 + y2^2", y0=(1, 1)), MAX_TIME=0)
    assert response.aborted
    assert "time" in response.accident


@pytest.mark.parametrize(
    ("method", "options", "named"),
    [
        ("ipopt", {"tol": 1e-6, "linear_solver": "ma57"}, "'linear_solver: ma57'$"),
        ("nomad", {"LOWER_BOUNDS": "( 0 0 )", "NM_SEARCH": False}, r"'LOWER_BOUNDS: \( 0 0 \)'$"),
        ("nomad", {"LH_SEARCH": "3 0"}, "'LH_SEARCH: 3 0'$"),
    ],
)
def test_an_option_that_cannot_work_is_refused_beforehand(method, options, named):
    with pytest.raises(InputError, match=named):
        find_method({"method": method, "options": options})


@pytest.mark.parametrize(("low", "high"), [("* 2", "* 5"), ("( 2 2 2 )", [5, 5, 5])])
def test_nomad_takes_bounds_and_the_search_that_needs_them(low, high):
    problem = lower_level("y1 + y2 - y3", y0=(0, 3, 9))
    response = solve("nomad", problem, 20, LH_SEARCH="4 0", LOWER_BOUND=low, UPPER_BOUND=high)
    assert (response.y, response.failure) == ((2, 2, 5), "")


def test_a_vector_of_the_wrong_length_does_not_reach_nomad():
    response = solve("nomad", lower_level("y1^2"), LOWER_BOUND="( 0 0 )")
    assert "LOWER_BOUND has 2 entries, for 1 variables" in response.failure


def test_ctrl_c_works_during_and_after_nomad():
    code = f"""
import os, signal, time, bilevel_referee as br
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(*_):
    os.kill(os.getpid(), signal.SIGINT), time.sleep(60)
def third(evaluate, start, *_, calls=[]):
    calls.append(evaluate(start))
    if len(calls) == 3: interrupt()
problem = br.load_problem("{LINE}")
br.run_solver(problem, lower="nomad", budget_upper=1, lower_per_variable=3)
for action in (interrupt, interrupt, lambda: br.run_solver(problem, upper="nomad", lower=third)):
    try:
        action()
    except KeyboardInterrupt:
        print("interrupted")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "interrupted\n" * 3), done.stderr


@pytest.mark.parametrize("method", ["ipopt", "nomad"])
def test_the_note_says_that_f_fails_at_the_start(method):
    row = verdict_at(lower_level("y1 - x1*log(y1)"), [1], [1], [method])
    assert row.verdict == "inconclusive"
    assert "fails at the start" in row.note


def test_the_note_says_that_no_point_met_g():
    problem = lower_level("(y1 - x1)^2 + y2^2", ["0.3 - y2", "y2 - 0.3"], y0=(0, 0))
    row = verdict_at(problem, [1], [0, 0.3], ["cs", "mads"], eps_feas=0)
    assert row.verdict == "inconclusive"
    assert "cs: found no point that meets g" in row.note
    assert "mads: found no point that meets g" in row.note


def test_a_referee_that_did_not_get_as_far_as_the_claim_upholds_nothing():
    """Five evaluations from 0 cannot reach 100."""
    problem, short = lower_level("(y1 - 100)^2"), {"method": "cs", "lower_per_variable": 5}
    row = verdict_at(problem, [1], [99], [short])
    assert (row.verdict, row.note) == ("inconclusive", "cs: did not get as far as the claim")
    assert verdict_at(problem, [1], [100], [short, "mads-quad"]).note == ""


def test_scip_says_why_it_leaves_a_claim_open():
    """The minimum is at (−√2, 1). No float is √2, so only points with y2 = 0 meet g."""
    g = ["y2*(y1^2 - 2)", "y2*(2 - y1^2)", "y1", "-2 - y1", "-y2", "y2 - 1"]
    problem = lower_level("y1*y2", g, (0, 0))
    row = verdict_at(problem, [1], [0, 0], ["scip"], eps_obj=1e-6, eps_feas=0)
    assert row.verdict in ("upheld", "inconclusive")
    assert "scip: its bound is 1.4 below the claim" in row.note


def test_scip_certifies_the_only_feasible_point():
    """At x = 0 Dempe1992b asks for y² ≤ 0."""
    row = verdict_at(load_problem("Dempe1992b"), [0], [0], ["scip"], eps_obj=1e-6)
    assert row.verdict == "certified"


def test_no_weak_verdict_is_without_a_reason_and_no_failure_upholds():
    rng, names = np.random.default_rng(0), set()

    def any_challenge():
        violation = rng.choice([0, 0, 0.5, math.inf])
        f = math.inf if violation == math.inf else rng.choice([0.0, 1.0, 2.0])
        ending = [
            {},
            {"bound": rng.choice([0.0, 1.0, 2.0])},
            {"failure": "raised"},
            {"aborted": True, "note": "gave up"},
        ][rng.integers(4)]
        return challenge("r", f, violation, rng.random() < 0.7, **ending)

    for _ in range(2000):
        panel = [any_challenge() for _ in range(rng.integers(1, 4))]
        verdict, responses = decide(1.0, panel, 1e-6), [each.response for each in panel]
        tried = [r.f for r in responses if r.feasible and not r.failure and not r.aborted]
        names.add(verdict.name)
        if verdict.name in ("upheld", "inconclusive"):
            assert (verdict.name == "upheld") == (min(tried, default=2) <= 1)
        has_bound = any(response.bound is not None for response in responses)
        if verdict.name == "inconclusive" or (verdict.name == "upheld" and has_bound):
            assert verdict.note, panel
    assert names == {"revoked", "certified", "upheld", "inconclusive"}
