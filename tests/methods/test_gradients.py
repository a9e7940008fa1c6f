"""Gradients as methods, algorithms and programs get them: counted, budgeted and stored."""

import copy
import pickle
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.cache.store import Store
from bilevel_referee.methods import memory
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.registry import BUILTINS
from bilevel_referee.methods.response import respond
from bilevel_referee.points import as_point
from bilevel_referee.problems.noise import Draws
from large_levels import quadratic
from support import IN_PLACE, results, run_program, write
from tasks import work

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

# Its gradient at (x, y) is (y1 − x, 4·(y2 − 1)).
PLAIN = """
x0, y0 = [3], [0, 0]
def F(x, y): return (x[0] - 1) ** 2 + y[0] ** 2
def f(x, y): return (y[0] - x[0]) ** 2 / 2 + 2 * (y[1] - 1) ** 2
"""
BOWL = PLAIN + "def grad_f(x, y): return [y[0] - x[0], 4 * (y[1] - 1)]\n"


def problem_of(text):
    write(Path(), {"bowl.py": text})
    return load_problem("bowl.py")


def solve(problem, method, **keywords):
    method = find_method(method) if not hasattr(method, "builtin") else method
    return respond(problem, method, problem.x0, problem.y0, **keywords)


@pytest.mark.parametrize(("text", "cost"), [(BOWL, 2), (BOWL + "gradient_cost = 7", 7), (PLAIN, 2)])
def test_a_gradient_is_counted_once_at_its_cost_or_as_its_differences(text, cost):
    got = []

    def method(evaluate, start, budget, rng, gradient):
        evaluate(start)
        got.extend([gradient(start), gradient(list(start))])
        got[0][:] = 0

    assert solve(problem_of(text), method).evaluations == 1 + cost
    assert got[1] == pytest.approx([-3, -4], abs=1e-6)


def test_a_method_that_goes_by_gradients_alone_still_hands_in_its_last_point():
    def descent(evaluate, y, budget, rng, gradient):
        while True:
            y = y - 0.2 * gradient(y)

    found = solve(problem_of(BOWL), {"method": descent, "lower_per_solve": 101})
    assert found.evaluations == 101
    assert found.y == pytest.approx([3 - 3 * 0.8**50, 1])


def test_a_gradient_that_fails_is_infinite_throughout():
    got = []

    def method(evaluate, start, budget, rng, gradient):
        got.append(gradient([9, 0]).tolist())

    text = PLAIN + "def grad_f(x, y): return [float('nan') if y[0] > 8 else 0.0, 1.0]"
    solve(problem_of(text), method)
    assert got == [[np.inf, np.inf]]


@pytest.mark.parametrize(
    ("text", "stated", "budget"),
    [
        (PLAIN, {}, 200),
        (BOWL, {}, 3000),
        (BOWL + "gradient_cost = 4", {}, 5000),
        (BOWL, {"lower_per_variable": 100}, 200),
        (BOWL, {"lower_per_solve": 17}, 17),
        (PLAIN, {"lower_per_solve": 17}, 17),
    ],
)
def test_the_budget_of_a_solve(text, stated, budget):
    def tireless(evaluate, start, budget, rng):
        while True:
            evaluate(rng.random(2))

    log = run_solver(problem_of(text), lower=tireless, budget_upper=1, **stated)
    assert list(log["n_ll"]) == [budget]


def test_a_budget_cannot_be_stated_in_both_ways():
    with pytest.raises(InputError, match="and not both"):
        run_solver(problem_of(BOWL), lower_per_variable=5, lower_per_solve=5)


def test_the_accuracy_of_lbfgs_is_the_norm_of_its_gradient():
    problem, counts = load_problem("Logistic-n60"), []
    for accuracy in (1e-2, 1e-5, None):
        found = solve(problem, "lbfgs", accuracy=accuracy)
        assert np.linalg.norm(problem.grad_f(problem.x0, found.y)) <= (accuracy or 1e-7)
        counts.append(found.evaluations)
    assert counts == sorted(set(counts))


@pytest.mark.parametrize("has_gradient", [True, False])
def test_lbfgs_keeps_to_its_bounds_and_ends_on_them(has_gradient):
    text, solution = quadratic(20)
    problem = problem_of(text if has_gradient else text.replace("def grad_f", "def _unused"))
    seen = {}
    found = solve(problem, find_method("lbfgs", lower_per_variable=300), seen=seen)
    assert found.y == pytest.approx(solution(problem.x0), abs=1e-5)
    assert max(np.abs(y).max() for y in seen if len(y) == 20) == 1


def test_under_added_noise_a_solver_gets_no_exact_gradient():
    got = []

    def method(evaluate, start, budget, rng, gradient):
        got.append(gradient(start))

    solve(problem_of(BOWL), method, draws=Draws("lower", 0.1, (0,)))
    assert np.abs(got[0] - [-3, -4]).min() > 1


NOISY = """
import numpy as np
stochastic, x0, y0 = True, [3], [0, 0]
def centre(x, seed): return [x[0], 1] + 0.01 * np.random.default_rng(seed).standard_normal(2)
def F(x, y): return x[0] ** 2
def f(x, y, seed): return np.sum((y - centre(x, seed)) ** 2) / 2
def grad_f(x, y, seed): return y - centre(x, seed)
"""


def test_a_stochastic_gradient_is_a_new_draw_for_a_solver_and_has_one_seed_for_a_referee():
    got = []

    def twice(evaluate, start, budget, rng, gradient):
        got.append([tuple(gradient(start)) for _ in range(2)])

    problem = problem_of(NOISY)
    counts = [
        solve(problem, twice, draws=own).evaluations for own in (Draws("lower", 0, (0,)), None)
    ]
    assert (counts, [len(set(pair)) for pair in got]) == ([4, 2], [2, 1])
    assert solve(problem, find_method("lbfgs", lower_per_solve=30)).y == pytest.approx(
        [3, 1], abs=0.05
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOWL + "gradient_cost = 0.5", "gradient_cost: must be a whole number"),
        (BOWL + "strong_convexity = 0", "strong_convexity: must be a positive number"),
        (BOWL + "strong_convexity = True", "strong_convexity: must be a positive number"),
        (BOWL + "def strong_convexity(x, y): return 1", "or a function of x"),
        (BOWL + "strong_convexty = 1", "did you mean strong_convexity"),
        (PLAIN + "strong_convexity = 1", r"strong_convexity: needs grad_f"),
        (PLAIN + "def grad_f(y): return y", r"grad_f: must be a function grad_f\(x, y\)"),
        (NOISY + "strong_convexity = 1", "known only by its draws"),
        (NOISY + "def grad_f(x, y): return y", r"grad_f\(x, y, seed\)"),
        (PLAIN + "y0 = [0] * 100_001", "the limit is 100,000"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_declaration_that_cannot_be_read_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        problem_of(text)


def test_a_file_may_have_its_own_use_for_those_names():
    text = PLAIN + "strong_convexity = 2\ndef grad_f(y): return strong_convexity * y\nz = grad_f(1)"
    assert problem_of(text).gradient_cost is None


ALGORITHM = """
def solve(problem, budget, rng):
    y = problem.y0
    for _ in range(3):
        y = y - problem.gradient(problem.x0, y) / [1, 4]
    problem.claim(problem.x0, y)
"""
PROGRAM = """
print("gradient 0.5", flush=True)
print("gradient 3 0 0", flush=True)
a, b = map(float, input().split())
print("claim 3", -a, -b / 4, flush=True)
input()
"""


def test_an_algorithm_asks_for_gradients():
    write(Path(), {"bowl.py": BOWL + "gradient_cost = 5", "newton.py": ALGORITHM})
    work(Path.cwd(), {"instances": ["bowl.py"], "solvers": {"A": {"algorithm": "newton.py:solve"}}})
    (run,), verdict = results(Path(), "runs.csv"), results(Path(), "verdicts.csv")[-1]
    assert (run["n_ll"], run["warnings"], run["budget_lower"]) == ("10", "", str(300 * 6000))
    assert (verdict["y"], verdict["verdict"]) == ("[3.0 1.0]", "upheld")


@pytest.mark.parametrize(("text", "n_ll"), [(BOWL, 2), (PLAIN, 3)])
def test_a_program_asks_for_gradients_and_may_print_their_norms(text, n_ll):
    run, (row,), _ = run_program([sys.executable, "-c", PROGRAM], Path.cwd(), problem_of(text))
    assert (run.failure, row.n_ll) == ("", n_ll)
    assert row.y == pytest.approx([3, 1], abs=1e-6)


def test_a_costly_gradient_is_paid_for_once():
    slow = """
import time
quick = grad_f
def grad_f(x, y):
    with open("calls.txt", "a") as file: print(hash((*x, *y)), file=file)
    time.sleep(0.005)
    return quick(x, y)
"""
    write(Path(), {"bowl.py": IN_PLACE + quadratic(80, steep=3)[0] + slow})
    config = {
        "instances": ["bowl.py"],
        "budget": {"upper": 3},
        "studies": {"main": {"strategies": ["none"]}},
    }
    logs = []
    for version in (1, 2):  # A new version makes the run and its solves again.
        work(Path.cwd(), config | {"solvers": {"A": {"lower": "lbfgs", "version": version}}})
        logs.append(Path(results(Path(), "runs.csv")[0]["log"]).read_text())
    calls = Counter(Path("calls.txt").read_text().split())
    assert logs[0] == logs[1]
    assert len(calls) > 30
    assert calls.total() - len(calls) <= 6  # Each job checks one stored gradient.


def test_a_method_with_gradients_is_still_checked_to_repeat_itself(monkeypatch):
    monkeypatch.setattr(memory, "_ROOM", 0)

    def descent(evaluate, y, budget, rng, gradient, unseeded):
        for _ in range(100):
            evaluate(y := y - 0.1 * gradient(y) + unseeded * np.random.default_rng().random())

    problem = load_problem("Logistic-n60")
    run_solver(problem, lower={"method": descent, "options": {"unseeded": 0}}, budget_upper=1)
    with pytest.warns(UserWarning, match="does not repeat itself"):
        run_solver(problem, lower={"method": descent, "options": {"unseeded": 1}}, budget_upper=1)


def test_a_long_point_is_free_the_second_time_though_its_values_were_forgotten(monkeypatch):
    monkeypatch.setattr(memory, "_ROOM", 0)
    got, seen = [], memory.new_memory(60, 0)

    def twice(evaluate, start, budget, rng, gradient):
        points = rng.random((200, 60))
        got.extend([(evaluate(y), gradient(y)[0]) for y in points] for _ in range(2))

    assert solve(load_problem("Logistic-n60"), twice, seen=seen).evaluations == 600
    assert got[0] == got[1]
    assert len(seen) <= 32


def test_a_long_point_acts_as_its_tuple_and_is_stored_to_the_bit(tmp_path):
    entries = tuple(np.random.default_rng(0).standard_normal(5000).tolist())
    point = as_point(np.array(entries))
    Store(tmp_path).add("key", [point])
    (unnamed := Store(None)).add("key", [point])
    copies = [pickle.loads(pickle.dumps(point)), copy.deepcopy(point), as_point(entries)]
    for other in (*copies, Store(tmp_path).get("key")[0], unnamed.get("key")[0]):
        assert (other == entries, other != entries, hash(other)) == (True, False, hash(point))
    assert ((1.0,) + point, repr(point)) == ((1.0, *entries), repr(entries))  # noqa: RUF005
    assert (point + np.ones(5000)).shape == (5000,)


@pytest.mark.parametrize("name", [n for n, own in BUILTINS.items() if own.most_variables < 3000])
def test_a_method_that_cannot_take_the_size_is_refused_before_it_starts(name):
    problem = load_problem("Logistic-n3000")
    with pytest.raises(InputError, match=f"{name} cannot work on more than .* lbfgs can"):
        run_solver(problem, lower=name)
    with pytest.raises(InputError, match=f"{name} cannot work on more than"):
        referee_log(run_solver(problem, lower="lbfgs", budget_upper=1), problem, [name])
