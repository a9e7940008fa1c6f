"""TP, PMM, the usual sizes of SMD, and the applications with their own solvers."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.backends import exact
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.catalogue import set_members
from scoring import do
from support import ROOT, results, verdict_at

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

ROOT_50 = math.sqrt(50)
# x and y, then F and f as they are published, to four decimals.
OPTIMA = {
    "TP1": ((20, 5), (10, 5), 225, 100),
    "TP2": ((0, 30), (-10, 10), 0, 100),
    "TP3": ((0, 2), (15 / 8, 29 / 32), -18.6787, -1.0156),
    "TP4": ((0, 0.9), (0, 0.6, 0.4), -29.2, 3.2),
    "TP5": ((2, 0), (2, 0), -3.6, -2),
    "TP6": ((17 / 9,), (8 / 9, 0), -1.2098, 7.6172),
    "TP7": ((ROOT_50, ROOT_50), (0, ROOT_50), -1.9608, 1.9608),
    "TP8": ((0, 30), (-10, 10), 0, 100),
    "TP9": ((1,) * 5, (0,) * 5, 0, 1),
    "TP10": ((1,) * 10, (0,) * 10, 0, 1),
    "PMM1": ((0, 0), (0, -10, 0), 0, 0),
    "PMM2": ((0, 0), (0, 2**0.5, 3**0.5), 0, 0),
    "PMM3": ((0, 0), (0, 1, 1), 0, 0),
    "PMM4": ((0, 0), (10, 0, 0), 0, 0),
    "PMM5": ((0, 0), (0, 0, 0), 0, 0),
    "PMM6": ((0, 0), (0, 0, 0), 0, 0),
}


def response(problem, x, method="exact"):
    found = respond(problem, find_method(method), tuple(map(float, x)), problem.y0)
    assert (found.aborted, found.failure) == (False, "")
    return found


@pytest.mark.parametrize("name", OPTIMA)
def test_an_optimum_is_feasible_and_rational_and_has_the_published_values(name):
    problem, (x, y, F, f) = load_problem(name), OPTIMA[name]
    values = problem.F(x, y), problem.f(x, y)
    assert values == pytest.approx((F, f), abs=1e-4)
    assert values == pytest.approx((problem.optimum.F, problem.optimum.f), abs=1e-12)
    assert max(problem.G(x, y) + problem.g(x, y)) < 1e-13
    assert response(problem, x, "global").f > values[1] - 1e-9
    assert np.isfinite(problem.x_bounds + problem.y_bounds).all()


def test_tp9_and_tp10_away_from_their_optima():
    def W(z):
        return 1 + z @ z / 4000 - np.cos(z / np.sqrt(np.arange(1, len(z) + 1))).prod()

    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 10))
    assert load_problem("TP9").f(x[:5], y[:5]) == pytest.approx(np.exp(W(y[:5]) * x[:5] @ x[:5]))
    assert load_problem("TP10").f(x, y) == pytest.approx(np.exp(W(x * y)))
    assert load_problem("TP10").F(x, y) == pytest.approx(abs(x - 1).sum() + abs(y).sum())


@pytest.mark.parametrize("number", range(1, 7))
def test_pmm_at_a_larger_size_against_its_formulas(number):
    rng = np.random.default_rng(number)
    x, y = rng.uniform(-3, 3, 5), rng.uniform(-3, 3, 6)
    (a, b), (u, v) = np.split(x, [2]), np.split(y, [2])
    e = v - np.sqrt([3, 4, 5, 6])

    def ras(z):
        return (10 + z**2 - 10 * np.cos(2 * np.pi * z)).sum()

    def cigar(z):
        return z[0] ** 2 + 1e6 * z[1:] @ z[1:]

    cubic, waves = ((u - a**3 / 100) ** 2).sum(), np.cos(10 * (u - a) / np.sqrt([1, 2])).prod()
    q1, q2, r2 = [
        (cubic, 10 + v[0] + 1e6 * v[1:] @ v[1:], b @ b),
        (cigar(u - a * np.sin(a)), e @ e + (e.sum() / 2) ** 2 + (e.sum() / 2) ** 4, cigar(b)),
        (cubic, optimize.rosen(v), b @ b),
        (((u - 10 / (1 + 2.5 * a**2)) ** 2).sum(), ras(v), b @ b),
        (ras(u - a), (abs(v) ** [2, 3, 4, 5]).sum(), b @ b),
        (1 + (u - a) @ (u - a) / 4 - waves, ras(v), ras(b)),
    ][number - 1]
    problem, p1, p2 = load_problem(f"PMM{number}-x5-y6"), q1 - a @ a, q2 - r2
    assert (problem.f(x, y), problem.F(x, y)) == pytest.approx((p1 + p2, abs(p1) + abs(p2)))


def test_on_pmm_only_a_referee_sees_a_false_claim():
    referee = {"method": "global", "lower_per_variable": 300}
    verdict = verdict_at(load_problem("PMM3"), (0, 1), (0, 0, 0), [referee])
    assert (verdict.F, verdict.verdict, verdict.gap) == (0, "revoked", pytest.approx(1))


def test_the_sets():
    for name, sizes in (("smd-5", (2, 3)), ("smd-10", (5, 5)), ("smd-20", (10, 10))):
        problems = list(map(load_problem, set_members(name)))
        assert [(p.n_x, p.n_y, bool(p.optimum)) for p in problems] == [(*sizes, True)] * 12
    assert set_members("tp") + set_members("pmm") == list(OPTIMA)
    assert len(set(set_members("smd"))) == 36
    bolib = map(load_problem, set_members("all"))
    bounded = [p for p in bolib if np.isfinite(p.x_bounds + p.y_bounds).all() and p.optimum]
    assert [p.name for p in bounded] == set_members("bolib-bounded")
    for name, message in (("Lasso-n9", "n must be from 10 to 200"), ("PMM1-p2", "are x, y")):
        with pytest.raises(InputError, match=message):
            load_problem(name)


@pytest.mark.parametrize("name", ["Ridge", "Lasso", "Denoising", "Lasso-n200", "Denoising-n200"])
def test_no_step_along_an_axis_improves_an_exact_response(name):
    """f is convex, and smooth but for a sum of |y|. So that shows the response to be optimal."""
    problem, rng = load_problem(name), np.random.default_rng(0)
    for x in (*np.full((2, problem.n_x), [[-7], [7]]), *rng.uniform(-3, 3, (2, problem.n_x))):
        found = response(problem, x)
        low, high = np.transpose(problem.y_box)
        assert np.all((low < found.y) & (found.y < high))
        axes = np.eye(problem.n_y)[rng.permutation(problem.n_y)[:40]]
        moved = [problem.f(x, found.y + h * axis) for axis in axes for h in (1e-5, -1e-5)]
        assert min(moved) > found.f - 1e-14 * max(1, found.f)


def test_ipopt_agrees_with_an_exact_response():
    problem = load_problem("Denoising-n10")
    for x in ([-2], [0.5]):
        assert response(problem, x, "ipopt").y == pytest.approx(response(problem, x).y, abs=1e-7)


def test_the_applications_optima_are_admissible_and_beat_other_points():
    rng = np.random.default_rng(0)
    for row in read_table(ROOT / "problems" / "applications.csv"):
        problem, x = load_problem(row["instance"]), np.array(vector(row["x"]))
        found, known = response(problem, x), problem.optimum
        assert (problem.F(x, found.y), found.f) == pytest.approx((known.F, known.f), rel=1e-9)
        for spread in (1e-2, 3) if problem.n_y <= 40 else ():
            for other in (x + spread * rng.normal(size=(4, len(x)))).clip(-7, 7):
                assert problem.F(other, response(problem, other).y) > known.F - 1e-9
    assert load_problem("Lasso").optimum == load_problem("Lasso-n20").optimum
    assert load_problem("Lasso-n21").optimum is None


def test_an_exact_solver_that_falls_short_upholds_nothing(monkeypatch):
    problem = load_problem("Denoising")
    y = response(problem, [0]).y
    assert verdict_at(problem, [0], y, ["exact"]).verdict == "certified"
    assert verdict_at(problem, [0], np.add(y, 1e-4), ["exact"], eps_obj=1e-9).verdict == "revoked"
    monkeypatch.setattr(exact, "_NEWTON_STEPS", 2)
    verdict = verdict_at(problem, [0], y, ["exact"])
    assert (verdict.verdict, "above the least f" in verdict.note) == ("inconclusive", True)


def test_exact_judges_the_applications_and_leaves_the_rest_to_the_panel():
    config = {"instances": ["Lasso", "PMM5"], "budget": {"upper": 9, "lower_per_variable": 2}}
    config |= {"solvers": {"a": {"upper": "line-search", "lower": "cs"}}}
    do(config | {"panels": {"both": {"referees": ["exact", "global"]}}}, "run_solver")
    rows = [row for row in results(Path(), "verdicts.csv") if row["referee"]]
    assert {(row["instance"], row["referee"]) for row in rows} == {
        ("Lasso", "exact"),
        ("PMM5", "global"),
    }
    log = run_solver(load_problem("TP1"), lower="cs", budget_upper=1)
    with pytest.raises(InputError, match="exact is an application's own solver, and TP1 has none"):
        referee_log(log, load_problem("TP1"), ["exact"])
    with pytest.raises(InputError, match="and no upper one"):
        run_solver(load_problem("Lasso"), upper="exact")
