"""SCIP's bounds are true, or else it says why it has none."""

import math
import random

import numpy as np
import pyscipopt
import pytest

from bilevel_referee import load_problem
from bilevel_referee.backends.scip import bound as scip_bound
from bilevel_referee.backends.scip import method as scip
from bilevel_referee.backends.scip.model import Answer
from bilevel_referee.methods.counting import Ending, Harness
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.referee.challenge import Challenge, decide
from scaled_formulas import is_false, lowest_value, random_case
from support import lower_level, solve

BOX = ["-3 - y1", "y1 - 3"]
HASTY = Method("scip", {"limits/nodes": 50, "limits/time": 0.2})


def box(low, high, n_y=1):
    return [side for i in range(1, n_y + 1) for side in (f"{low} - y{i}", f"y{i} - {high}")]


def respond_at(x, f, g, budget=100):
    n_y = max(i for i in (1, 2, 3) if f"y{i}" in " ".join([f, *g]))
    problem = lower_level(f, g, [0] * n_y)
    method = find_method("scip", lower_per_variable=budget)
    return respond(problem, method, (float(x),), problem.y0)


def verdict(f_claim, response):
    return decide([Challenge("scip", response, f_claim, 1e-6)])


def ending_of(f, g, **options):
    problem = lower_level(f, g)
    harness = Harness(lambda y: problem.lower(problem.x0, y), problem.y0, 100)
    level = LowerLevel(problem, problem.x0, (0.0,) * len(g), harness.charge)
    # With None for `rng`, any draw from it fails the test.
    return scip.scip(harness.evaluate, problem.y0, 100, None, level, **options)


@pytest.fixture
def without_search(monkeypatch):
    monkeypatch.setattr(scip, "search", lambda *arguments: None)


def make_scip_claim(monkeypatch, bound):
    """Put the scaling out of the way: whatever the problem, this is the bound proven."""
    monkeypatch.setattr(scip_bound.Prover, "solve_pieces", lambda self: None)
    monkeypatch.setattr(scip_bound.Prover, "close_gap", lambda self, find_point: Ending(bound))


def test_scip_finds_the_minimum_that_a_local_method_misses():
    problem = load_problem("Mirrlees1999")
    local, best = (respond(problem, find_method(m), (2.0,), (1.0,)) for m in ("ipopt", "scip"))
    assert (*local.y, local.f) == pytest.approx((0.893974, -1.044176), abs=1e-6)
    assert (*best.y, best.f, best.bound) == pytest.approx(
        (-0.980384, -2.019034, -2.019034), abs=1e-6
    )


@pytest.mark.parametrize(
    ("f", "g", "options", "note"),
    [
        ("y1", [], {}, "unbounded"),
        ("y1", ["y1^2 + 1"], {}, "infeasible"),
        ("log(y1 + 1)", BOX, {}, "at a pole"),
        ("-log(1 + exp(y1))", ["-y1", "y1 - 705"], {}, "at a pole"),
        ("1/y1", BOX, {}, "at a pole"),
        ("(y1 + 1)^2", BOX, {"numerics/epsilon": 1e-3}, "with the option numerics/epsilon"),
        ("(y1 + 1)^2", BOX, {"constraints/nonlinear/assumeconvex": True}, "with the option"),
        ("sin(9*y1)*y1", BOX, {"limits/solutions": 1}, "solution limit"),
        ("(1e200*y1)*(1e200*y1)", BOX, {}, "too large"),
        ("+".join(f"max(y1, {k})" for k in range(7)), [], {}, "over 6 choices"),
        ("floor(y1) + y1^2", [], {}, "unsupported: SCIP has no floor"),
        (
            "16*y1^4 + 2*y1^3 - 8*y1^2 - 1.5*y1",
            ["y1 - 1", "-y1 - 1"],
            {"limits/nodes": 1},
            "node limit",
        ),
        ("sin(9*y1)*y1", ["y1 - 9", "-y1"], {"limits/time": 0}, "time limit"),
    ],
)
def test_scip_says_when_it_proves_nothing(f, g, options, note):
    assert note in solve("scip", lower_level(f, g), **options).note


@pytest.mark.parametrize(
    ("f", "g", "least"),
    [
        ("(y1 + 1)^2", [*BOX, "log(y1 + 2) - 1"], 0),
        ("(y1 + 0.5)^2", [*BOX, "exp(y1/(y1 + 2)) - 1"], 0),
        ("max(2*y1 - 1, 2 - y1/2)", [], 1.4),
        ("max(y1 + (y1 + -1), 2 - 0.5*y1, 0)", [], 1.4),
        ("abs(y1)^4 + min(0.5 + y1, 1)", ["(y1*y1)^(-2) - 1"], 0.5),
        ("y1^2", ["max(1 - y1, 0) - 0.5", "min(2 - y1, 1)"], 4),
        ("y1 - log(max(y1, 0))", BOX, 1),
        ("y1 + 1/max(y1, 0)", BOX, 2),
        ("y1", [*BOX, "log(y1 + 2) - 1"], -2),
        ("exp(y1) - 2*y1", [], 2 - 2 * math.log(2)),
        ("y1*log(y1)", BOX, -1 / math.e),
    ],
)
def test_bounds_that_are_known_by_hand(f, g, least):
    response = solve("scip", lower_level(f, g))
    assert (response.note, response.failure) == ("", "")
    assert (response.bound, response.f) == pytest.approx((least, least), abs=1e-6)


def random_formula(rng, depth):
    if depth == 0:
        return f"({rng.choice([0, 0.5, 1, 2])} + {rng.choice([-2, -1, 1])}*y1)"
    forms = "({}+{}) ({}*{}) ({}/{}) max({},{}) min({},{}) log({}) sqrt({}) sin({}) abs({})^3"
    operands = [random_formula(rng, rng.randrange(depth)) for _ in range(2)]
    return rng.choice(forms.split()).format(*operands)


@pytest.mark.slow
def test_no_point_of_a_grid_lies_below_a_bound():
    rng, proven = random.Random(0), 0
    for _ in range(16):
        f, g = random_formula(rng, 2), [f"{random_formula(rng, 1)} - 1"]
        problem = lower_level(f, g + rng.choice([BOX, []]))
        response = respond(problem, HASTY, problem.x0, problem.y0)
        if response.bound is not None and not response.note:
            values = (problem.lower(problem.x0, (y,)) for y in np.arange(-3, 3, 1 / 64).tolist())
            least = min((f for f, g in values if f < math.inf and np.max(g) <= 0), default=math.inf)
            assert response.bound <= least + 1e-6, (f, g)
            proven += 1
    assert proven > 5


# x, f, g and the minimum.
BADLY_SCALED = [
    (1, "-(y1/200)^4", box(0, 200), -1),
    (1, "-(y1/1000)*(y2/1000)*(y3/1000)", box(0, 1000, 3), -1),
    (1, "y1", [*box(0, 200), "0.0625 - (y1/200)^4"], 100),
    (1, "y2", [*box(0, 200), "-y2 - (y1/200)^4"], -1),
    (1e-5, "-x1^2*y1^3", box(0, 1000), -0.1),
    (1e-17, "x1*y1 + y2", box(-1, 1, 2), -1),
    (1e-14, "x1*y1^2 - 1e-6*y1", [], -25),
    (1e-12, "-y1", ["x1*(y1 - 5)"], -5),
    (1e-12, "y1 + y2", ["x1*(y1^2 + y2^2 - 2)"], -2),
    (1, "-1e18*y1*y2", box(0, 1e-9, 2), -1),
    (1, "1e9*y1^2 - 1e-9*y2", box(-1, 1e9, 2), -1),
    (1, "y1", ["1e-9*y2 - y1", "-1e9 - y2"], -1),
    (1, "y1 + y2", [*box(0, 1e9, 2), "1 - y1*y2"], 2),
    (1, "-exp(y1 - 50)", box(0, 50), -1),
    (1, "log(y1)", box(1e-9, 1e9), math.log(1e-9)),
    (1, "-y1/1e12/y2", [*box(0, 1e9), "1e-3 - y2", "y2 - 1"], -1),
    (1, "-log(1 + exp(y1))", box(0, 600), -600),
    (1, "-y1 + 1e-3*sqrt(1e-10*y2 - y1^2)", box(0, 1, 2), -1e-5),
    (1, "-exp(-((y1 - 12345.678)/1e-5)^2)", box(0, 1e6), -1),
    (1, "y1 - 2*exp(-1e14*((y1 - 0.3)^2 + (y2 - 0.7)^2))", box(0, 1, 2), -1.7),
    (1, "y1^2 + 1.9*y1*y2 + y2^2 - 3.9*(y1 + y2)", [], -3.9),
    (1, "-y2", ["y2 - 2*y1", "3*y1 - y2 - 1", "y1 - y2"], -2),
]
UNBOUNDED = [
    (5e-8, "x1*y1", []),
    (1e-17, "x1*y1 + y2^2", []),
    (1e-12, "(y1 - y2)^2 + x1*y1", []),
    (1e-12, "y1 - (1 + x1)*y2", ["y2 - y1", "-y2"]),
    (1e-12, "abs(y1) - (1 + x1)*y1", []),
    (1e-12, "-x1*sqrt(y1)", []),
    (1e-10, "y1^2 - x1^2*y1^3", []),
]


@pytest.mark.parametrize(("x", "f", "g", "least"), BADLY_SCALED)
def test_a_badly_scaled_minimum_is_found_and_proven(x, f, g, least):
    response = respond_at(x, f, g)
    assert (response.note, response.feasible) == ("", True)
    assert least - 1e-6 <= response.bound <= least + 1e-9
    assert response.f == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(("x", "f", "g", "least"), BADLY_SCALED)
def test_scaling_alone_gives_a_true_bound(without_search, x, f, g, least):
    assert least - 1e-3 <= respond_at(x, f, g).bound <= least + 1e-9


@pytest.mark.parametrize(("x", "f", "g", "least"), BADLY_SCALED)
def test_the_search_alone_withdraws_a_false_bound(monkeypatch, x, f, g, least):
    make_scip_claim(monkeypatch, least + 1e-3)
    response = respond_at(x, f, g, budget=1)
    assert response.bound is None
    assert "withdrawn" in response.note
    assert verdict(least + 1e-3, response) == "revoked"


@pytest.mark.parametrize(("x", "f", "g"), UNBOUNDED)
def test_a_slight_slope_is_unbounded_and_revokes(x, f, g):
    response = respond_at(x, f, g)
    assert response.bound is None
    assert "unbounded" in response.note
    assert verdict(-5, response) == "revoked"
    # F and G must not overflow at the witness.
    assert max(map(abs, response.y)) < 1e40


@pytest.mark.parametrize(("x", "f", "g"), UNBOUNDED)
def test_scaling_alone_gives_no_bound_on_a_slight_slope(without_search, x, f, g):
    response = respond_at(x, f, g)
    assert response.bound is None
    assert response.note


def test_rounding_far_out_makes_no_witness():
    # At y1 = y2 = 1e20 the first constraint rounds to 0, and f is 0.
    response = respond_at(1, "y2 - y1", ["(1 + y1) - y2", "-y1"])
    assert response.f == pytest.approx(1)


def check_random_bounds(seed, count):
    proven = 0
    for index in range(count):
        case = random_case(f"{seed}-{index}")
        problem = case.problem()
        response = respond(problem, HASTY, problem.x0, problem.y0)
        assert not response.failure, case
        assert response.note or response.bound is not None, case
        if not response.note:
            assert not is_false(response.bound, lowest_value(case)), case
            proven += 1
    assert proven > count / 3


@pytest.mark.slow
def test_bounds_hold_at_scales_from_1e_minus_9_to_1e9():
    check_random_bounds("both", 6)


@pytest.mark.slow
def test_scaling_alone_holds_at_those_scales(without_search):
    check_random_bounds("scaling", 12)


@pytest.mark.slow
def test_the_search_alone_holds_at_those_scales(monkeypatch):
    outcomes = []
    for index in range(25):
        case = random_case(f"search-{index}")
        if abs(lowest := lowest_value(case)) < 1e15:
            make_scip_claim(monkeypatch, lowest + 1e-3 * (1 + abs(lowest)))
            outcomes.append(solve("scip", case.problem(), budget=1).bound is None)
    assert sum(outcomes) >= 0.9 * len(outcomes) > 10


@pytest.mark.parametrize("options", [{"limits/gap": 10.0}, {"limits/absgap": 10.0}])
def test_a_wide_gap_leaves_the_bound_true(without_search, options):
    # T4(y) = 8y⁴ − 8y² + 1 is at least −1.
    assert ending_of("8*y1^4 - 8*y1^2 + 1", BOX, **options).bound <= -1


def test_the_clock_leaves_the_solve_open_to_a_retry():
    ending = ending_of("max(sin(9*y1)*y1, y1)", BOX, **{"limits/time": 0})
    assert (ending.note, ending.timed_out, ending.aborted) == ("time limit", True, False)


@pytest.mark.parametrize("raises", [True, False])
def test_an_error_of_scip_aborts(monkeypatch, raises):
    class Failing(pyscipopt.Model):
        def optimize(self):
            super().optimize()
            if raises:
                raise Exception("SCIP: error in LP solver!")

        def getStatus(self):
            return "unknown"

    monkeypatch.setattr(pyscipopt, "Model", Failing)
    ending = ending_of("y1^2", BOX)
    assert (ending.bound, ending.aborted) == (None, True)
    assert ("error in LP solver" if raises else "status unknown") in ending.note


def test_a_false_bound_on_one_piece_withdraws_them_all(monkeypatch):
    # The first piece, y ≥ 0, holds the minimum at y = 1, but is said to be infeasible.
    lies, honest = [Answer(math.inf, Ending())], scip_bound.solve
    monkeypatch.setattr(scip_bound, "solve", lambda *given: lies.pop() if lies else honest(*given))
    ending = ending_of("(max(y1, 0) - 1)^2", BOX)
    assert (ending.bound, "withdrawn" in ending.note) == (None, True)
