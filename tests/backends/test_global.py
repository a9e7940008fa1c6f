"""The `global` referee, on lower levels whose optimum is known from their form."""

import math
import random
from contextlib import closing

import pytest

from bilevel_referee import load_problem, referee_log, run_solver
from bilevel_referee.backends.global_search import method as global_search
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings
from regressions import regression
from scaled_formulas import random_case
from support import lower_level, solve, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

GLOBAL = {"method": "global", "lower_per_variable": 300}
# A bowl with its bottom at 3, and a well at 7.123 that no sample will meet.
NEEDLE = "min((y1 - 3)^2, 1e12*(y1 - 7.123)^2 - 1)"


def within(*pairs):
    return [g for i, (a, b) in enumerate(pairs, 1) for g in (f"({a}) - y{i}", f"y{i} - ({b})")]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_it_finds_the_deepest_of_many_wells_in_a_box_of_any_width(n):
    """Rastrigin's function, which is 0 at its centre and at least 0.99 in each other well."""
    rng = random.Random(n)
    for seed in range(8):
        box = [(w * rng.uniform(-2, 1), w) for w in (10 ** rng.uniform(-2, 3) for _ in range(n))]
        z = [
            f"(7*((y{i} - ({low}))/{width} - {rng.uniform(0.1, 0.9)}))"
            for i, (low, width) in enumerate(box, 1)
        ]
        f = " + ".join(f"{v}^2 + 10 - 10*cos(2*pi*{v})" for v in z)
        problem = lower_level(f, within(*((a, a + w) for a, w in box)), [low for low, _ in box])
        assert solve("global", problem, 300, seed).f < 1e-9


@pytest.mark.parametrize(
    ("f", "g", "y0", "least"),
    [
        ("y1 + 2*y2", ["y1^2 + y2^2 - 1"], (2, 2), -math.sqrt(5)),
        ("y1 + 2*y2", ["(y1 - 3)^2 + (y2 - 3)^2 - 1e-6"], (0, 0), 9 - math.sqrt(5e-6)),
        ("y1^2 + 2*y2^2", ["y1 + y2 - 0.7", "0.7 - y1 - y2"], (0, 0), 0.98 / 3),
        ("-(y1 - 0.2)^2 - (y2 - 0.3)^2", ["y1 + y2 - 1", "-y1", "-y2"], (0, 1), -0.73),
        ("y1", ["min((y1 + 5)^2 - 1e-4, (y1 - 1)^2 - 1)"], (1,), -5.01),
        ("y1", within((0.3, 0.3)), (0,), 0.3),
        ("y1 - log(y1)", [], (0,), 1),
        ("min((y1 - 1)^2, (y1 - 300)^2/100 - 1)", [], (0,), -1),
        ("(y1 - 1)^2 + 1e6*(y2 - y1)^2 + 1e6*(y3 + y1)^2", [], (5, 5, 5), 0),
        ("(y1 - 2)^2 + (y2 - 0.4)^2", within((-1e308, 1e20), (0, 1)), (0, 1), 0),
    ],
    ids=[
        *("curved", "tiny", "equality", "vertex", "island", "all fixed", "fails at the start"),
        *("beyond the box", "ill-conditioned", "remote bounds"),
    ],
)
def test_it_reaches_the_optimum_to_the_default_eps_obj(f, g, y0, least):
    for seed in range(3):
        response = solve("global", lower_level(f, g, y0), 300, seed)
        assert (response.feasible, response.f) == (True, pytest.approx(least, abs=1e-9))


def test_it_follows_a_kink_that_runs_along_no_variable():
    problem = lower_level("abs(y1 - y2) + 0.1*abs(y1 + y2 - 1)", y0=(3, 1))
    assert all(solve("global", problem, 300, seed).f < 1e-7 for seed in range(3))


def test_it_follows_a_variable_that_its_bounds_fix():
    problem = lower_level("(y1 - x1)^2 + y2^2", ["y2 - 0.3", "0.3 - y2"], (0, 0))
    verdict = verdict_at(problem, [1], [0, 0.3], ["global"])
    assert (verdict.verdict, verdict.witness) == ("revoked", (pytest.approx(1), 0.3))


def test_it_finds_the_bounds_that_a_black_box_states_only_in_g(tmp_path):
    """The wells are at 0.001, 0.003 and so on, and the deepest is at 0.009."""
    source = """from math import cos, pi
x0, y0 = [0], [0.001, 0.0, 0.001]
def F(x, y): return 0
def f(x, y): return sum(cos(1000 * pi * v) + (100 * v - 0.9) ** 2 for v in y[::2]) + y[1]
def g(x, y): return [-y[0], y[0] - 0.01, y[1] - 0.3, 0.3 - y[1], -y[2], y[2] - 0.01]
"""
    write(tmp_path, {"box.py": source})
    verdict = verdict_at(load_problem(tmp_path / "box.py"), [0], [0.007, 0.3, 0.009], [GLOBAL])
    assert verdict.f_witness == pytest.approx(-1.7, abs=1e-9)


def test_it_keeps_to_its_budget_and_its_bounds_and_never_fails():
    for index in range(40):
        problem, budget = random_case(f"global-{index}").problem(), (1, 3, 20, 100)[index % 4]
        method, seen = Method("global", lower_per_variable=budget), {}
        first = respond(problem, method, problem.x0, problem.y0, index, seen=seen)
        second = respond(problem, method.descent(), problem.x0, first.y, index)
        assert (first.failure, second.failure) == ("", "")
        assert first.evaluations + second.evaluations <= budget * problem.n_y
        assert all(a <= v <= b for y in seen for v, (a, b) in zip(y, problem.y_bounds))


@pytest.mark.slow
def test_it_revokes_a_loose_regression_in_a_hundred_variables():
    problem, y, least = regression("lasso", 100)
    verdict = verdict_at(problem, problem.x0, y, ["global"], eps_obj=1e-6)
    assert verdict.verdict == "revoked"
    assert least - 1e-9 <= verdict.f_witness < 1.05 * least


def test_it_descends_from_a_claim_that_its_search_falls_short_of():
    problem = lower_level(NEEDLE)
    assert solve("global", problem, 300).f == pytest.approx(0, abs=1e-9)
    verdict = verdict_at(problem, [0], [7.123 + 1 / 3e6], [GLOBAL], eps_obj=1e-6)
    assert (verdict.verdict, verdict.referee) == ("revoked", "global")
    verdict = verdict_at(problem, [0], [7.123], [GLOBAL])
    assert verdict.verdict == "upheld"
    assert "global: its search fell short of the claim" in verdict.note
    verdict = verdict_at(lower_level("(y1 - 3)^2"), [0], [3], [GLOBAL])
    assert (verdict.verdict, verdict.note) == ("upheld", "")


def test_it_descends_where_its_own_best_point_breaks_G():
    """The follower's best, near −1, is barred. The claim is still 0.01 off in its own well."""
    problem = lower_level("min((y1 + 1)^2 - 1, (y1 - 2)^2)", G=["-y1"])
    assert verdict_at(problem, [0], [2.1], [GLOBAL], preset="paper").witness == pytest.approx((2,))
    assert verdict_at(problem, [0], [2], [GLOBAL], preset="paper").shielded


def test_the_descent_after_a_search_that_failed_upholds_nothing(monkeypatch):
    monkeypatch.setattr(global_search, "search", lambda *arguments, **keywords: 1 / 0)
    with pytest.warns(UserWarning, match="global failed"):
        assert verdict_at(lower_level("y1^2"), [0], [0], ["global"]).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("f", "g", "least"),
    [
        ("(y1 - 1)^2", [], 0),
        ("(y1 - 1)^2 + 10*(y1 + y2)^2", [], 0),
        ("cosh(y1 - 1) + exp(y2) - y2", within((-3, 4), (-5, 2)), 2),
        ("y1 + y2", ["y1^2 + y2^2 - 2"], -2),
        ("y1 + 2*y2 - y3", within((0, 1), (-1, 1), (0, 3)), -5),
    ],
)
def test_it_ends_within_half_its_budget_on_a_convex_level(f, g, least):
    problem = lower_level(f, g, [0.5] * max(int(c) for c in f.split("y")[-1][0] + "1"))
    for seed in range(3):
        response = respond(problem, find_method(GLOBAL), problem.x0, problem.y0, seed)
        assert response.f == pytest.approx(least, abs=1e-10)
        assert response.evaluations < find_method(GLOBAL).budget(problem) / 2


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_narrow_well_in_a_bowl_keeps_it_searching(n):
    """The bowl is least at 0, and the well reaches below −1."""
    rng, width = random.Random(n), (0.01, 0.05, 0.12)[n - 1]
    for seed in range(10):
        bowl, well = (
            " + ".join(f"(y{i + 1} - {rng.uniform(0.1, 0.9)})^2" for i in range(n)) for _ in "ab"
        )
        f = f"{bowl} - 3*exp(-({well})/{width**2})"
        problem = lower_level(f, within(*[(0, 1)] * n), [0.5] * n)
        assert respond(problem, find_method(GLOBAL), problem.x0, problem.y0, seed).f < -1


def test_it_goes_on_along_a_valley_whose_floor_barely_falls():
    """Along y1 + y2 = 6, f is 12 + 2e-6·y2."""
    problem = lower_level("2*y1 + 2.000002*y2", ["6 - y1 - y2", "-y1", "-y2"], [1, 1])
    for seed in range(3):
        assert respond(problem, find_method(GLOBAL), problem.x0, problem.y0, seed).evaluations > 400


def test_it_never_revokes_itself_as_a_solver():
    problem = load_problem("LuDebSinha2016a")
    log = run_solver(problem, lower="global", budget_upper=12, seed=4)
    verdicts = referee_log(log, problem, ["global"], history="all", eps_obj=0, seed=4)
    assert set(verdicts["verdict"]) - {"infeasible"} == {"upheld"}


def test_both_parts_are_cached_and_no_verdict_depends_on_the_order(tmp_path):
    problem = lower_level(NEEDLE + " + x1")
    rows = [Row((x,), (y,), 1, 1) for x in (0.0, 1.0) for y in (0.0, 7.123, 7.1230003)]

    def judged(rows, folder, eps_obj=1e-6, seed=0):
        counts, settings = (
            SolveCounts(),
            RefereeSettings((find_method(GLOBAL),), eps_obj=eps_obj, history="all"),
        )
        with closing(Referees(problem, tmp_path / folder, counts=counts)) as referees:
            panel = Panel(referees, settings, seed)
            verdicts = judge(panel, evaluate_rows(panel, rows), "complete")
        return {v.claim.row: (v.name, v.witness, v.note) for v in verdicts}, counts.fresh

    verdicts, fresh = judged(rows, "a")
    assert [verdicts[row][0] for row in rows] == ["revoked", "upheld", "revoked"] * 2
    assert fresh == 2 + 4  # A search for each x, and a polish of each claim in the needle.
    assert judged(rows[::-1], "b") == (verdicts, fresh)
    assert judged(rows, "a") == (verdicts, 0)
    assert judged(rows, "a", eps_obj=0.5)[1] == 0
    assert judged(rows, "a", seed=1)[1] >= 2
