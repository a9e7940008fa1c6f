"""Code that catches BudgetSpent and goes on is stopped, and keeps all that it had found."""

import sys
import threading
from pathlib import Path

import pytest

from bilevel_referee import load_problem, run_solver
from bilevel_referee.methods import unwinding
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from scoring import do
from support import LINE, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

CODE = """
import itertools, threading, time

lock, cleaned = threading.Lock(), []

def point(count=itertools.count()):
    return [next(count) % 1000 / 8]

def plain(evaluate, *_):
    for n in itertools.count():
        try:
            evaluate([n / 8])
        except:
            pass

def within_another(evaluate, *_):
    while True:
        try:
            while True:
                try: evaluate(point())
                except: continue
        except:
            continue

def restarting(evaluate, *_):
    while True:
        try:
            plain(evaluate)
        except BaseException as error:
            print("Restarting after", type(error))

def tidy(evaluate, *_):
    try:
        with lock:
            plain(evaluate)
    finally:
        cleaned.append(1)
        cleaned.append(2)

def slow(evaluate, *_):
    for n in range(90):
        try:
            evaluate([n / 8])
        except:
            time.sleep(0.01)

def finishes(evaluate, *_):
    for n in range(50):
        try:
            evaluate([n / 8])
        except:
            pass
    cleaned.append("finished")

def algorithm(problem, *_):
    plain(lambda y: (problem.lower([0], y), problem.claim([0], y)))

def claims_late(problem, *_):
    for n in range(1000):
        try:
            problem.lower([0], [n])
        except:
            pass
    problem.claim([0], [1])
"""


def solve(name):
    """With ten evaluations, the best of 0, 1/8, … is y = 1, where f = (y − 1)² is 0."""
    write(Path(), {"stubborn.py": CODE})
    method = find_method(f"stubborn.py:{name}", lower_per_variable=10)
    return respond(load_problem(LINE), method, (0.0,), (0.0,)), method.file.module


@pytest.mark.parametrize("name", ["plain", "within_another", "restarting", "tidy"])
def test_a_method_is_stopped_with_its_best_point_and_the_reason(name):
    tracing = sys.gettrace()
    response, module = solve(name)
    assert (response.y, response.evaluations, response.finished) == ((1,), 10, True)
    assert "bare `except:`" in response.note
    assert module.cleaned == [1, 2] * (name == "tidy")
    assert not module.lock.locked()
    assert sys.gettrace() is tracing


def test_a_slow_one_is_stopped_by_the_clock(monkeypatch):
    monkeypatch.setattr(unwinding, "_SECONDS", 0.05)
    assert solve("slow")[0].note == unwinding.WENT_ON


def test_one_that_soon_ends_by_itself_is_left_to():
    response, module = solve("finishes")
    assert (response.note, module.cleaned) == ("", ["finished"])


def test_a_thread_that_is_refused_is_left_to_end_by_itself():
    refused = []

    def work(evaluate):
        for n in range(300):
            try:
                evaluate([n])
            except BaseException:
                refused.append(n)

    def method(evaluate, *_):
        thread = threading.Thread(target=work, args=[evaluate])
        thread.start(), thread.join()

    respond(load_problem(LINE), find_method(method, lower_per_variable=10), (0.0,), (0.0,))
    assert refused == list(range(10, 300))


def test_both_levels_at_once():
    write(Path(), {"stubborn.py": CODE})
    method = {"method": "stubborn.py:plain", "lower_per_variable": 10}
    with pytest.warns(UserWarning, match="went on after its budget") as warned:
        log = run_solver(load_problem(LINE), upper=method, lower=method, budget_upper=3)
    assert list(zip(log["x1"], log["y1"])) == [(0, 1), (0.125, 0.875), (0.25, 0.75)]
    assert {level for level in ("upper", "lower") for each in warned if level in str(each)} == {
        "upper",
        "lower",
    }


def test_an_algorithm_keeps_its_claims_and_may_claim_after_one_budget_is_spent():
    write(Path(), {"stubborn.py": CODE})
    solvers = {name: {"algorithm": f"stubborn.py:{name}"} for name in ("algorithm", "claims_late")}
    study = {"main": {"strategies": ["none"]}}
    budget = {"upper": 3, "lower": 5}
    do({"instances": [LINE], "budget": budget, "solvers": solvers, "studies": study}, "run_solver")
    runs = results(Path(), "runs.csv")
    assert [(run["status"], run["rows"], "went on" in run["warnings"]) for run in runs] == [
        ("ok", "3", True),
        ("ok", "1", False),
    ]
