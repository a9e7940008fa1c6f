"""A user's code may evaluate from several threads, and from no other process."""

import copy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bilevel_referee import load_problem
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext
from bilevel_referee.usercode.isolation import call_isolated
from scoring import do
from support import LINE, results, write

pytestmark = [pytest.mark.keeper, pytest.mark.usefixtures("in_an_empty_folder")]

BOX = """
x0 = y0 = [0]
def F(x, y): return x[0]
def f(x, y): return (y[0] - 30)**2
"""
METHODS = """
import contextlib, multiprocessing, pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

def threads(evaluate, *_):
    with ThreadPoolExecutor(8) as pool:
        values = list(pool.map(evaluate, [[y // 2] for y in range(160)]))
    assert values == [((y // 2 - 30)**2, ()) for y in range(160)]

def sent(evaluate, *_):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.map(evaluate, [[0.0]])

def through_global(point):
    return inherited_evaluate(point)

def inherited(evaluate, *_):
    global inherited_evaluate
    inherited_evaluate = evaluate
    sent(through_global)

def unheard(evaluate, *_):
    child = multiprocessing.get_context("fork").Process(target=evaluate, args=([0.0],))
    child.start(), child.join()
    evaluate([1.0])

def unheard_until_the_budget(evaluate, *_):
    unheard(evaluate)
    for y in range(999):
        evaluate([y])

def awaited(evaluate, *_):
    context = multiprocessing.get_context("fork")
    values = context.Queue()
    context.Process(target=lambda: values.put(evaluate([0.0]))).start()
    values.get()

def awaited_again_in_cleaning_up(evaluate, *_):
    try:
        awaited(evaluate)
    finally:
        multiprocessing.get_context("fork").Event().wait()

def awaited_whatever_is_raised(evaluate, *_):
    context = multiprocessing.get_context("fork")
    values = context.Queue()
    context.Process(target=lambda: values.put(evaluate([0.0]))).start()
    while True:
        try:
            return values.get()
        except:
            pass

def queued(evaluate, *_):
    tasks = multiprocessing.get_context("fork").Queue()
    tasks.put(evaluate)
    tasks.get()

def inherited_by_an_executor(evaluate, *_):
    global inherited_evaluate
    inherited_evaluate = evaluate
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        list(pool.map(through_global, [[0.0]] * 8))

def never_read(evaluate, *_):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.apply_async(evaluate, [[0.0]]).wait()
    evaluate([1.0])

def saves_its_state(evaluate, *_):
    with contextlib.suppress(RuntimeError):
        pickle.dumps(evaluate)
    evaluate([1.0])

def algorithm(problem, *_):
    unheard(lambda y: problem.claim([0], y))
"""


def lower_solve(problem, method):
    response = respond(problem, method, (0.0,), (0.0,))
    return response.failure, response.evaluations, response.y


def whole_algorithm(problem, method):
    rows = []
    counted = CountedProblem(RunContext(problem, 0, rows.append), Evaluations(100, 100))
    solve = method.file.function(method.name)
    solve(lambda y: counted.claim([0], y) and counted.lower([0], y))
    return [row.n_ul for row in rows], counted.n_ll


@pytest.mark.parametrize(
    ("use", "expected"),
    [(lower_solve, ("", 80, (30,))), (whole_algorithm, (list(range(1, 81)), 80))],
)
def test_each_thread_gets_its_own_answer_from_a_black_box(tmp_path, use, expected):
    write(tmp_path, {"box.py": BOX, "parallel.py": METHODS})
    problem, method = (
        load_problem(tmp_path / "box.py"),
        find_method("parallel.py:threads", tmp_path),
    )
    assert call_isolated(lambda: use(problem, method), time_limit=60) == expected


def test_threads_can_share_a_loaded_black_box(tmp_path):
    write(tmp_path, {"box.py": BOX})
    problem = load_problem(tmp_path / "box.py")

    def evaluate_all():
        with ThreadPoolExecutor(8) as pool:
            return list(pool.map(lambda y: problem.f([0], [y]), range(200)))

    assert call_isolated(evaluate_all, time_limit=60) == [(y - 30) ** 2 for y in range(200)]


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy])
def test_evaluations_through_a_copy_count(clone):
    method = find_method(lambda evaluate, *_: clone(evaluate)([1.0]))
    assert lower_solve(load_problem(LINE), method) == ("", 1, (1,))
    counted = CountedProblem(RunContext(load_problem(LINE), 0, print), Evaluations(1, 1))
    clone(counted).lower([0], [0])
    assert counted.n_ll == clone(counted).n_ll == 1


@pytest.mark.parametrize(
    "name",
    [
        "sent",
        "queued",
        "inherited",
        "inherited_by_an_executor",
        "unheard",
        "unheard_until_the_budget",
        "never_read",
        "awaited",
        "awaited_again_in_cleaning_up",
        "awaited_whatever_is_raised",
    ],
)
def test_an_evaluation_in_another_process_is_refused_since_it_would_not_count(tmp_path, name):
    write(tmp_path, {"parallel.py": METHODS})
    method = find_method(f"parallel.py:{name}", tmp_path)
    failure, *_ = call_isolated(lambda: lower_solve(load_problem(LINE), method), time_limit=60)
    assert "another process" in failure


def test_a_mere_attempt_to_pickle_it_is_no_such_evaluation(tmp_path):
    write(tmp_path, {"parallel.py": METHODS})
    method = find_method("parallel.py:saves_its_state", tmp_path)
    assert lower_solve(load_problem(LINE), method) == ("", 1, (1,))


def test_the_run_fails_with_it_though_the_child_alone_saw_the_error():
    write(Path(), {"parallel.py": METHODS})
    solvers = {level: {level: "parallel.py:unheard"} for level in ("upper", "lower")}
    solvers["whole"] = {"algorithm": "parallel.py:algorithm"}
    do({"instances": [LINE], "solvers": solvers}, "run_solver")
    runs = results(Path(), "runs.csv")
    assert [(run["status"], "another process" in run["failure"]) for run in runs] == [
        ("failed", True)
    ] * 3
