"""A user's code gets its random numbers from the seed, wherever it draws them."""

import random

import numpy as np
import pytest

from bilevel_referee import load_problem
from bilevel_referee.methods.lookup import find_function, find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.solvers.algorithm import Algorithm
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.solver import RunContext
from support import LINE, write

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
    assert not answer(lambda rng: 0.5, 1).seeded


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
    algorithm = Algorithm(file=file, name=name, options={}, lower_per_variable=1)
    for solver in (Nested(upper=upper, lower=lower), algorithm):
        cold, other, warm = (rows_of(solver, seed, tmp_path / "cache") for seed in (1, 2, 1))
        assert cold == warm != other
