import gc
import math
import weakref
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.backends import direct_search, quadratic_model
from bilevel_referee.files.document import Document
from bilevel_referee.methods.counting import Harness
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.problem_file import problem_from
from support import EXAMPLES, LINE, ROOT, lower_level, minimise, solve

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

COBYQA, EVOLUTION = (f"{EXAMPLES}/scipy_methods.py:{name}" for name in ("cobyqa", "evolution"))
STARTER = f"{ROOT}/resources/starter/my_solver.py:solve"
# `exact` solves only the applications, and is tested with them.
GENERAL = [name for name in BUILTINS if name != "exact"]
METHODS = [*GENERAL, COBYQA, EVOLUTION, STARTER]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda name: name.split("/")[-1])


@every_method
def test_contract_at_the_lower_level(method):
    """It leaves an infeasible start, keeps to its budget, and gives one answer for one seed."""
    problem = lower_level("(y1 - 2.3)^2 + 2*(y2 + x1)^2", ["1 - y1", "y2 - 3"], (0, 0))
    options = {"last_step": 1e-6} if method == STARTER else {}  # Its own is coarse on purpose.
    response = solve(method, problem, budget=300, **options)
    assert (response.feasible, response.failure) == (True, "")
    assert response.y == pytest.approx((2.3, -1), abs=1e-3)
    assert response.f == problem.f(problem.x0, response.y)
    short = [solve(method, problem, budget=4, seed=seed) for seed in (1, 2, 1)]
    assert all(0 < each.evaluations <= 8 and not each.failure for each in short)
    assert (short[0].y, short[0].evaluations) == (short[2].y, short[2].evaluations)


@every_method
def test_contract_with_failed_evaluations_and_no_feasible_point(method):
    response = solve(method, lower_level("y1 - log(y1)/4", y0=(0.9,)), budget=150)
    assert (response.y, response.failure) == (pytest.approx((0.25,), abs=0.02), "")
    response = solve(method, lower_level("y1", ["y1^2 + 1"]), budget=30)
    assert (response.feasible, response.failure) == (False, "")


@every_method
def test_contract_as_a_referee(method, tmp_path):
    (tmp_path / "log.csv").write_text("x1,y1,n_ul,n_ll\n2,-1,1,1\n0.25,0.25,2,2\n")
    verdicts = referee_log(tmp_path / "log.csv", load_problem(LINE), [method])
    assert list(verdicts["kept"]) == [True, False]


def follow(evaluate, start, budget, rng, x):
    evaluate(x)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "scip"])
@pytest.mark.filterwarnings("ignore:.* only hands in")
def test_contract_at_the_upper_level(method):
    data = {"F": "(x1 - 3)^2 + y1^2", "G": ["1 - x1"], "f": "(y1 - x1)^2", "x0": [0], "y0": [0]}
    problem = problem_from(Document("test", data), "test")
    log = run_solver(problem, upper=method, lower=follow, budget_upper=60)
    assert list(log["n_ul"]) == list(range(1, len(log) + 1))
    assert len(log) <= 60
    assert (log["x1"] - 1.5).abs().min() < 0.02


@pytest.mark.parametrize("method", [name for name in GENERAL if name != "scip"])
@pytest.mark.filterwarnings("ignore:.*leaves it no step")
def test_contract_at_both_levels_at_once(method):
    budget = {"budget_upper": 3, "lower_per_variable": 300}
    log = run_solver(load_problem(LINE), upper=method, lower=method, **budget)
    assert len(log) >= 3
    assert list(log["y1"]) == pytest.approx(list(1 - log["x1"]), abs=1e-4)


def test_scip_cannot_be_an_upper_level():
    with pytest.raises(InputError, match="scip needs formulas"):
        run_solver(load_problem(LINE), upper="scip")


def test_the_harness_counts_a_point_once_and_stops_a_method_that_will_not():
    calls = []

    def function(point):
        calls.append(point)
        return (math.nan if point[0] == 2 else -point[0]), (point[0] - 3.5,)

    def greedy(evaluate, start, budget, rng):
        assert evaluate([2]) == (math.inf, (math.inf,))
        for value in range(100):
            for _ in range(3):
                try:
                    evaluate([value])
                except Exception:
                    continue

    harness = Harness(function, (0.0,), budget=5)
    harness.run(greedy, None)
    assert calls == [(2,), (0,), (1,), (3,), (4,)]
    assert (harness.evaluations, harness.best) == (5, (3,))

    def stuck(evaluate, start, budget, rng):
        while True:
            evaluate(start)

    assert respond(load_problem(LINE), find_method(stuck), (0.0,), (0.0,)).evaluations == 1


def test_coordinate_search_step_by_step():
    seen = []

    def function(point):
        seen.append(point[0])
        return abs(point[0] - 2.5), ()

    minimise(find_method("cs"), function, (0.0,), 7)
    assert seen == [0, 1, 2, 3, 2.5, 2.75, 2.25]


@pytest.mark.parametrize("n", [2, 3, 7])
def test_mads_polls_orthogonal_directions_on_the_mesh_and_the_frame(n):
    poll = direct_search.orthogonal_poll(np.random.default_rng(0))
    for frame in (1.0, 0.5, 2.0**-10):
        steps = np.array(list(poll((0.0,) * n, frame, frame**2, (0.0,) * n)))
        assert np.all(steps / frame**2 == np.rint(steps / frame**2))
        assert np.all(np.abs(steps).max(axis=1) == frame)
        assert {tuple(step) for step in steps} == {tuple(-step) for step in steps}
    units = steps[:n] / np.linalg.norm(steps[:n], axis=1)[:, None]
    assert units @ units.T == pytest.approx(np.eye(n), abs=5e-3)


def test_mads_directions_become_dense():
    poll = direct_search.orthogonal_poll(np.random.default_rng(0))
    angles = sorted(
        math.atan2(*step) for _ in range(300) for step in poll((0.0, 0.0), 1e-3, 1e-6, (0.0, 0.0))
    )
    assert max(b - a for a, b in pairwise(angles)) < 0.1


def test_mads_follows_a_ridge_on_which_coordinate_search_stalls():
    problem = lower_level("max(abs(y1), abs(y2))", y0=(1, 1))
    assert solve("cs", problem).f == 1
    assert solve("mads", problem, budget=500).f < 1e-4


def test_quadratic_models_reproduce_quadratics():
    rng = np.random.default_rng(0)
    gradient, root, steps = rng.normal(size=3), rng.normal(size=(3, 3)), rng.normal(size=(11, 3))
    values = steps @ gradient + np.einsum("pi,ij,pj->p", steps, root + root.T, steps) / 2
    models = quadratic_model.fit(steps, values[:, None] + 7, np.array([7.0]))
    scale = 7 / models.value[0]
    assert scale * models.gradient[0] == pytest.approx(gradient, abs=1e-6)
    assert scale * models.hessian == pytest.approx(root + root.T, abs=1e-6)


@pytest.mark.parametrize("method", ["mads-quad", "cobyla", "ipopt", "scip"])
def test_an_optimum_on_a_curved_boundary_is_reached_from_within(method):
    response = solve(method, lower_level("y1 + 2*y2", ["y1^2 + y2^2 - 1"], (2, 2)))
    assert response.feasible
    assert response.f == pytest.approx(-math.sqrt(5), abs=1e-6)


@pytest.mark.parametrize("method", ["ipopt", "scip"])
@pytest.mark.parametrize(
    ("name", "x", "f"),
    [
        ("TollSettingP4", (1.0, 1.0), 11),
        ("ClarkWesterberg1990a", (1.1,), 1.8**2),
        ("Dempe1992b", (3.0,), (3 - math.sqrt(3)) ** 2),
        ("DempeDutta2012Ex24", (1.0,), 0),
    ],
)
def test_witnesses_meet_active_constraints_exactly(method, name, x, f):
    problem = load_problem(name)
    response = respond(problem, find_method(method), x, problem.y0)
    assert max(problem.g(x, response.y)) <= 0
    assert response.f == pytest.approx(f, abs=1e-9)


def test_ipopt_differentiates_a_kink_with_a_root_in_it():
    response = solve("ipopt", lower_level("(y1 - 2)^2 + min((y1 + 1)^(-0.5), 0.7 - 2*y1)"))
    assert (response.y, response.failure) == (pytest.approx((3,)), "")


def test_ipopt_is_charged_for_exact_derivatives_and_counted_for_differences():
    calls = []
    problem = lower_level("(y1 - 1)^2 + (y2 - 2)^2 + (y3 - 3)^2", y0=(0, 0, 0))
    # One Newton step: two points, a gradient at each, and a Hessian at the first.
    assert solve("ipopt", problem).evaluations == 2 + 3 * 3
    harness = minimise(
        find_method("ipopt"), lambda y: calls.append(y) or problem.lower((1.0,), y), problem.y0, 300
    )
    assert harness.evaluations == len(calls) >= 2 * (1 + 2 * 3)
    assert harness.best == pytest.approx((1, 2, 3), abs=1e-6)


@pytest.mark.slow
def test_libraries_survive_the_toll_problems():
    """Their constraints are degenerate, and Ipopt runs into its budget within a line search."""
    for name in ("TollSettingP1", "TollSettingP3"):
        assert len(run_solver(load_problem(name), lower="cobyla", budget_upper=10)) == 10
    problem = load_problem("TollSettingP1")
    response = respond(problem, find_method("ipopt"), (3.1e20, 4.1e20, 1e21), problem.y0)
    assert (response.feasible, response.failure) == (True, "")
    # CasADi's build ends 1e-13 from the solution, which these tolls make a large error in f.
    assert response.f == 12 or not find_spec("cyipopt")


def test_nomad_coordinate_search_leaves_an_infeasible_start():
    problem = lower_level("(y1 - 4.5)^2", ["3 - y1"])
    assert solve("nomad", problem, CS_OPTIMIZATION=True).y == (4.5,)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("mads", {"radius_minimum": 1}, "did you mean 'radius_min'"),
        ("cs", {"radius_min": -1}, "must be a positive number"),
        ("de", {"population": 7.5}, "population must be a whole number from 5"),
        ("de", {"crossover": 1.1}, "crossover must be a number from 0 to 1"),
        ("cma-es", {"radius_init": 1}, "has no option 'radius_init'"),
        ("ipopt", {"toll": 1e-3}, "refuses the option 'toll"),
        ("scip", {"limits/node": 3}, "refuses the option 'limits/node"),
        ("nomad", {"QUAD_SEARCH": False}, "refuses the option 'QUAD_SEARCH"),
        (STARTER, {"step": 1}, "unexpected keyword argument 'step'"),
        (STARTER + "r", {}, "did you mean 'solve'"),
        ("missing.py:solve", {}, "missing.py: cannot be read"),
    ],
)
def test_bad_methods_are_refused_before_they_run(method, options, message):
    with pytest.raises(InputError, match=message):
        find_method({"method": method, "options": options})


@pytest.mark.parametrize("method", ["nelder-mead", "cobyla", "global", "ipopt", "nomad", "cobyqa"])
def test_a_solve_that_meets_its_budget_leaves_nothing_in_memory(method):
    problem = lower_level("(y1 - 1)^4 + (y2 - y1^2)^2", y0=(9, -9))
    harness = minimise(find_method(method), lambda y: problem.lower((0.0,), y), problem.y0, 5)
    assert harness.evaluations == 5
    reference = weakref.ref(harness)
    del harness
    gc.collect()
    assert reference() is None
