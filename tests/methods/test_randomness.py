"""A user's code gets its random numbers from the seed, wherever it draws them."""

import random

import numpy as np
import pytest

from bilevel_referee import load_problem, run_solver
from bilevel_referee.methods.lookup import find_function, find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.solvers.algorithm import Algorithm
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import RunContext
from support import LINE, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

DRAWS = {
    "rng": lambda rng: rng.random(),
    "unbound": np.random.Generator.random,
    "spawned": lambda rng: rng.spawn(1)[0].random(),
    "numpy": lambda rng: np.random.rand(),
    "random": lambda rng: random.random(),
}
CARELESS = """
import random
import numpy as np
{on_import}
def method(evaluate, start, budget, rng):
    for _ in range(4):
        evaluate([np.random.randn() + random.random()])

def algorithm(problem, budget, rng):
    problem.claim([np.random.randn()], [random.random()])
"""


def answer(draw, seed):
    method = find_method(lambda evaluate, start, budget, rng: evaluate([draw(rng)]))
    return respond(load_problem(LINE), method, (1.0,), (1.0,), seed)


def rows_of(solver, seed, cache=None):
    rows = []
    solver.run(RunContext(load_problem(LINE), seed, rows.append, cache))
    return rows


@pytest.mark.parametrize("source", DRAWS)
def test_a_response_follows_from_its_seed_and_is_not_shared_between_seeds(source):
    first, other, again = (answer(DRAWS[source], seed) for seed in (1, 2**70, 1))
    assert first.y == again.y != other.y
    assert first.seeded


def test_the_callers_own_streams_go_on_undisturbed():
    np.random.seed(5)
    random.seed(5)
    answer(lambda rng: np.random.rand() + random.random() + 1 / 0, 1)
    assert np.random.rand() == np.random.RandomState(5).rand()
    assert random.random() == random.Random(5).random()


def test_a_run_follows_from_its_seed_whatever_the_cache_holds(tmp_path):
    imports = {"upper.py": "", "lower.py": "np.random.seed(3)"}
    write(tmp_path, {name: CARELESS.format(on_import=line) for name, line in imports.items()})
    upper, lower = (find_method(f"{name}:method", tmp_path) for name in imports)
    file, name = find_function("upper.py:algorithm", tmp_path, ())
    algorithm = Algorithm(file=file, name=name, options={}, limits=Budget(300, 1))
    for solver in (Nested(upper=upper, lower=lower, limits=Budget()), algorithm):
        cold, other, warm = (rows_of(solver, seed, tmp_path / "cache") for seed in (1, 2, 1))
        assert cold == warm != other


UNSEEDED = """
import numpy as np
on_import = np.random.default_rng()
def method(evaluate, start, budget, rng):
    evaluate(start - np.random.default_rng().random())
def upper(evaluate, start, budget, rng):
    evaluate(start), evaluate(start + on_import.random())
def algorithm(problem, budget, rng):
    problem.claim([0], [1]), problem.lower([0], [np.random.default_rng().random()])
"""


def test_code_with_a_generator_of_its_own_gets_a_warning_and_a_run_for_each_seed(bench):
    write(bench.folder, {"own.py": UNSEEDED, "careless.py": CARELESS.format(on_import="")})
    bench.config.update(seeds=[0, 1], budget={"upper": 2})
    bench.config["solvers"] = {
        "lower": {"upper": "cs", "lower": "own.py:method"},
        "upper": {"upper": "own.py:upper", "lower": "cs"},
        "whole": {"algorithm": "own.py:algorithm"},
        "seeded": {"upper": "careless.py:method", "lower": "careless.py:method"},
        "seeded-whole": {"algorithm": "careless.py:algorithm"},
    }
    bench.study["strategies"] = ["none"]
    bench.work()
    runs = results(bench.folder, "runs.csv")
    warned = [run["solver"] for run in runs if "does not repeat itself" in run["warnings"]]
    assert warned == ["lower"] * 2 + ["upper"] * 2 + ["whole"] * 2
    assert "own.py:method does not repeat itself" in bench.said
    assert len({(bench.folder / run["log"]).read_text() for run in runs[:2]}) == 2


@pytest.mark.filterwarnings("error")
def test_the_check_evaluates_nothing_and_leaves_no_trace():
    problem, values = load_problem(LINE), []

    def method(evaluate, start, budget, rng):
        values.append(evaluate(start + rng.random())), evaluate([np.nan])

    log = run_solver(problem, upper="cs", lower=method, budget_upper=4)
    assert (len(values), log["n_ll"].iloc[-1]) == (4, 8)


def test_a_method_that_stops_sooner_the_second_time_does_not_repeat_itself():
    calls = []

    def method(evaluate, start, budget, rng):
        calls.append(evaluate(start))
        if len(calls) == 1:
            evaluate(start + 1)

    with pytest.warns(UserWarning, match="method does not repeat itself"):
        run_solver(load_problem(LINE), lower=method, budget_upper=1)
