"""The field's methods, against their libraries, published figures and steps worked by hand."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cmaes import CMA
from scipy import optimize

from bilevel_referee import InputError, load_problem, run_solver
from bilevel_referee.backends.gaussian_process import GaussianProcess, likeliest_length
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.solvers.builtin_algorithm import BuiltinAlgorithm
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import RunContext
from scoring import do
from support import EXAMPLES, LINE, bl_cma_es, error_left, lower_level, results, solve, table

NEW = ["line-search", "cobyqa", "zeroth-order", "bayes", "de", "cma-es"]
UNIT_SQUARE = ["-y1", "y1 - 1", "-y2", "y2 - 1"]
BOWL = "(y1 - 0.3)^2 + 10*(y2 - y1^2 - 0.4)^2"


def points_of(method, problem, budget, seed=0, **options):
    spec, seen = {"method": method, "options": options, "lower_per_variable": budget}, {}
    response = respond(problem, find_method(spec), problem.x0, problem.y0, seed, seen=seen)
    assert not response.failure, response.trace
    return np.array(list(seen))


def recorded(problem, points):
    return lambda y: points.append(tuple(y)) or problem.f(problem.x0, y)


@pytest.mark.parametrize("solver", [*((name, "cs") for name in NEW), "bl-cma-es"], ids=str)
def test_a_smooth_problem_is_solved_to_a_tenth_within_120_upper_evaluations(solver):
    assert error_left(solver, seed=0) < 0.1


@pytest.mark.parametrize("method", NEW)
def test_a_method_keeps_to_the_bounds_and_copes_with_odd_ones(method):
    outside = lower_level("(y1 - 3)^2 + (y2 + 1)^2", UNIT_SQUARE, (7, 0.5))
    points = points_of(method, outside, 20)
    assert points.min() >= 0
    assert points.max() <= 1
    fixed = lower_level("y1^2 + (y2 - 1)^2", ["y1 - 2", "2 - y1"], (0, 3))
    assert solve(method, fixed).y == pytest.approx((2, 1), abs=0.01)
    assert solve(method, lower_level("y1", ["y1 - 2", "2 - y1"])).y == (2,)
    remote = lower_level("(y1 - 3)^2", ["y1 - 1e20", "-1e20 - y1"])
    assert solve(method, remote).y == pytest.approx((3,), abs=0.05)
    nowhere = solve(method, lower_level("log(-1 - y1^2)"), budget=20)
    assert (nowhere.feasible, nowhere.failure) == (False, "")


def test_line_search_step_by_step():
    """From 0, the steps 1 to 8 pass. From 8 the step −4 does, and from 4 the step 1."""
    points = points_of("line-search", lower_level("abs(y1 - 4.75)"), 10)
    assert points[:, 0].tolist() == [0, 1, 2, 4, 8, 16, 12, 6, 3, 5]


def test_line_search_leaves_a_ridge_and_outweighs_a_steep_objective():
    assert solve("line-search", lower_level("max(abs(y1), abs(y2))", y0=(1, 1)), 1000).f < 1e-3
    steep = solve("line-search", lower_level("-1e6*y1", ["y1^3 - 8", "y1 - 9"]), 300)
    assert (steep.feasible, steep.y) == (True, pytest.approx((2,), abs=1e-5))


def test_cobyqa_asks_for_the_points_that_scipy_does():
    problem, theirs = lower_level(BOWL, UNIT_SQUARE, (0.9, 0.1)), []
    optimize.minimize(recorded(problem, theirs), problem.y0, method="COBYQA", bounds=[(0, 1)] * 2)
    # SciPy moves the start before it evaluates it.
    ours = set(map(tuple, points_of("cobyqa", problem, 100).tolist())) - {problem.y0}
    assert ours == set(theirs) - {problem.y0}


def test_cobyqa_runs_over_a_users_own_cobyqa():
    """In one process, the second would wait for ever for SciPy's lock."""
    theirs = {"method": f"{EXAMPLES}/scipy_methods.py:cobyqa", "lower_per_variable": 8}
    for pair in ({"upper": "cobyqa", "lower": theirs}, {"upper": theirs, "lower": "cobyqa"}):
        log = run_solver(load_problem(LINE), budget_upper=2, **pair)
        assert list(log["y1"]) == pytest.approx(list(1 - log["x1"]), abs=1e-6)


def test_de_asks_for_the_points_that_scipy_does():
    problem, theirs = lower_level(BOWL, UNIT_SQUARE, (0.9, 0.1)), []
    ours = points_of("de", problem, 30, population=10)
    rng = np.random.default_rng(0)
    rng.random((2, 9, 2))  # The Latin hypercube.
    settings = {"mutation": (0.5, 0.7), "recombination": 0.9, "updating": "deferred"}
    settings |= {"init": ours[:10], "maxiter": 5, "polish": False, "rng": int(rng.integers(2**32))}
    optimize.differential_evolution(
        recorded(problem, theirs), [(0, 1)] * 2, strategy="rand1bin", **settings
    )
    assert ours == pytest.approx(np.array(theirs))
    assert sorted(np.floor(9 * ours[1:10, 0])) == list(range(9))


def test_cma_es_asks_for_the_points_that_its_library_does():
    problem, theirs = lower_level(BOWL, y0=(0.9, 0.1)), [(0.9, 0.1)]
    seed = int(np.random.default_rng(0).integers(2**32))
    # The box is 20 wide.
    strategy, f = CMA(np.array(problem.y0), 0.3 * 20, seed=seed), recorded(problem, theirs)
    for _ in range(10):
        strategy.tell([(y, f(y)) for y in [strategy.ask() for _ in range(6)]])
    assert points_of("cma-es", problem, 40)[:61] == pytest.approx(np.array(theirs), abs=1e-6)


def test_cma_es_survives_a_covariance_that_collapses_onto_an_equality():
    problem = lower_level("y1^2 + y2^2", ["y1 + y2 - 1", "1 - y1 - y2"], (3, 3))
    response = solve("cma-es", problem, budget=2000)
    assert (response.failure, response.violation) == ("", pytest.approx(0, abs=1e-6))


def test_zeroth_order_takes_the_same_steps_in_any_units():
    """In one variable the first move is `step` of the box, downhill."""
    paths = [
        points_of("zeroth-order", lower_level(f"{scale}*({BOWL})", UNIT_SQUARE, (0.9, 0.1)), 20)
        for scale in (2**-40, 2**40)
    ]
    assert paths[0].tolist() == paths[1].tolist()
    line = points_of("zeroth-order", lower_level("y1^2", ["-y1", "y1 - 10"], (7,)), 3)
    assert (abs(line[1, 0] - 7), line[2, 0]) == pytest.approx((1e-4, 6))


def test_the_gaussian_process_is_the_textbooks():
    rng = np.random.default_rng(0)
    points, values, new = rng.random((12, 2)), rng.normal(size=(12, 1)), rng.random((5, 2))

    def kernel(a, b, length=0.4):
        r = np.linalg.norm(a[:, None] - b, axis=2) / length
        return (1 + math.sqrt(5) * r + 5 * r**2 / 3) * np.exp(-math.sqrt(5) * r)

    inverse, k = np.linalg.inv(kernel(points, points)), kernel(new, points)
    centred = values - values.mean()
    variance = (centred.T @ inverse @ centred).item() / 12
    mean, deviation = GaussianProcess(points, values, 0.4).predict(new)
    assert mean == pytest.approx(values.mean() + k @ inverse @ centred, abs=1e-6)
    assert deviation**2 == pytest.approx(variance * (1 - np.diag(k @ inverse @ k.T)), rel=1e-5)
    points = rng.random((150, 2))
    drawn = rng.multivariate_normal(np.zeros(150), kernel(points, points, 0.25))
    assert likeliest_length(points, drawn[:, None]) == 0.25


def test_bayes_finds_the_minimum_of_branins_function():
    f = "(y2 - 5.1/(4*pi^2)*y1^2 + 5/pi*y1 - 6)^2 + 10*(1 - 1/(8*pi))*cos(y1) + 10"
    problem = lower_level(f, ["-5 - y1", "y1 - 10", "-y2", "y2 - 15"], (5.5, 10.5))
    for seed in range(3):
        assert solve("bayes", problem, 25, seed).f == pytest.approx(5 / (4 * math.pi), abs=0.01)


def test_bayes_models_a_constraint():
    response = solve("bayes", lower_level("y1 + 2*y2", ["y1^2 + y2^2 - 1"], (2, 2)), 50)
    assert (response.feasible, response.f) == (True, pytest.approx(-math.sqrt(5), abs=0.01))


def test_bl_cma_es_needs_about_what_its_authors_code_does():
    """Those are mean evaluations to |F| < 1e-6: see docs/baselines.md."""
    problem = load_problem("SMD4")

    def solved(row):
        return row.answer and abs(problem.F(row.x, row.y)) < 1e-6

    last = bl_cma_es(problem, 0, 2500, 83, until=solved)[-1]
    assert (last.n_ul, last.n_ll) == pytest.approx((318, 21115), rel=0.35)


def test_the_answer_of_bl_cma_es_can_get_worse():
    """In SMD2 a poor response lowers F, and a second solve takes that back."""
    problem = load_problem("SMD2")
    F = [problem.F(row.x, row.y) for row in bl_cma_es(problem, 0, 150, 20) if row.answer]
    assert np.diff(F).max() > 0


@pytest.mark.usefixtures("in_an_empty_folder")
def test_no_solver_sees_an_optimum_and_bad_algorithms_are_refused():
    text = "F: x1^2 + y1^2\nf: (x1 + y1 - 1)^2\nx0: [1]\ny0: [1]\noptimum: {F: %s}\n"
    Path("a.yaml").write_text(text % 0.5), Path("b.yaml").write_text(text % 1000)
    solvers = {name: {"upper": name, "lower": "cs"} for name in NEW}
    solvers["whole"] = {"algorithm": "bl-cma-es"}
    config = {
        "instances": ["a.yaml", "b.yaml"],
        "solvers": solvers,
        "budget": {"upper": 15, "lower_per_variable": 10},
    }
    do(config | {"studies": {"main": {"strategies": ["none"]}}}, "run_solver")
    logs = [Path(run["log"]).read_text() for run in results(Path(), "runs.csv")]
    assert logs[:7] == logs[7:]
    assert len(set(logs)) == 7
    for entry, message in (
        ({"algorithm": "blcmaes"}, "did you mean 'bl-cma-es'"),
        ({"algorithm": "bl-cma-es", "options": {"sigma": 1}}, "bl-cma-es has no options but"),
        ({"algorithm": "bl-cma-es", "depends": ["a.yaml"]}, "bl-cma-es has no depends"),
        *(
            ({"algorithm": "bl-cma-es", "options": {"lower_per_variable": bad}}, "whole number")
            for bad in (0, 2.5, True, "many", None)
        ),
    ):
        with pytest.raises(InputError, match=message):
            do(config | {"solvers": {"whole": entry}})


def test_bl_cma_es_takes_a_budget_of_its_own_for_a_solve(in_an_empty_folder):
    """A solve of 3 evaluations ends within its first generation, and so spends them all."""
    solvers = {"own": {"algorithm": "bl-cma-es", "options": {"lower_per_variable": 3}}}
    solvers["plain"] = {"algorithm": "bl-cma-es"}
    config = {"instances": [LINE], "solvers": solvers, "budget": {"upper": 4}}
    do(config | {"studies": {"main": {"strategies": ["none"]}}}, "run_solver")
    own, plain = (table(Path(run["log"])) for run in results(Path(), "runs.csv"))
    assert [row["n_ll"] for row in own] == ["3", "6", "9", "12"]
    assert int(plain[0]["n_ll"]) > 3


def test_bl_cma_es_ends_on_a_small_lattice_long_before_its_budget():
    problem = load_problem("MooreBard1990Ex1")
    solver = BuiltinAlgorithm(name="bl-cma-es", limits=Budget(1000, 100))
    record, _ = execute(solver, RunContext(problem, 0, lambda row: None), None)
    assert record.status == "ok"
    assert record.spent.lower < solver.budget(problem).lower / 10


def test_only_the_jobs_that_use_a_library_import_it():
    script = f"""
import sys, pathlib
import bilevel_referee.pipeline.steps.run, bilevel_referee.pipeline.steps.challenge
import bilevel_referee.backends.line_search
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.study.config import read_config
from bilevel_referee.pipeline.study.loading import find_document
config = pathlib.Path({str(EXAMPLES.parent / "field.yaml")!r})
Tasks(read_config(*find_document({{}}, [config], {{"instances": ["TP1", "Lasso"]}}, None)))
print({{"scipy", "cmaes"}} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_slsqp_finds_hock_and_schittkowskis_71():
    g = ["25 - y1*y2*y3*y4", "y1^2 + y2^2 + y3^2 + y4^2 - 40"]
    g += [bound for k in range(1, 5) for bound in (f"1 - y{k}", f"y{k} - 5")]
    found = solve("slsqp", lower_level("y1*y4*(y1 + y2 + y3) + y3", g, (1, 5, 5, 1)))
    assert (found.feasible, found.f) == (True, pytest.approx(17.0140173, abs=1e-6))


def test_slsqp_counts_its_differences_keeps_to_the_bounds_and_backs_off_from_failures():
    points = points_of("slsqp", lower_level("(y1 - 3)^2 + (y2 + 1)^2", UNIT_SQUARE, (7, 0.5)), 20)
    assert points[:3] == pytest.approx(
        np.array([[1, 0.5], [1 - 2**-26, 0.5], [1, 0.5 + 2**-26]]), abs=0
    )
    assert 0 <= points.min() < points.max() <= 1
    assert solve("slsqp", lower_level("10*y1 - log(y1)", y0=(2,))).y == pytest.approx(
        (0.1,), abs=1e-5
    )
    assert solve("slsqp", lower_level("y1", ["y1 - 2", "2 - y1"])).y == (2,)
    assert solve("slsqp", lower_level("log(-1 - y1^2)")).aborted
