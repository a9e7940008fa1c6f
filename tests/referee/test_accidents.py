"""An evaluation that crashed is counted, shown and open to a retry. Noise gets a warning."""

import shutil

import pandas as pd
import pytest

from bilevel_referee import load_problem, referee_log, run_solver
from bilevel_referee.cache.responder import Responder
from bilevel_referee.methods.lookup import find_method
from support import LOG_A, results, verdict_at, write

# The worked example. While the file `down` exists, its licence fails wherever `{fails}` holds.
BOX = """
import os
x0 = y0 = [1]
def licence(level, x, y):
    with open("calls.txt", "a") as file: print(level, file=file)
    if os.path.exists("down") and ({fails}): raise RuntimeError(f"no licence at {{y}}")
def F(x, y): return licence("F", x[0], y[0]) or x[0]**2 + y[0]**2
def f(x, y): return licence("f", x[0], y[0]) or (x[0] + y[0] - 1)**2
"""


@pytest.fixture
def box(tmp_path, monkeypatch):
    def make(fails):
        write(tmp_path, {"box.py": BOX.format(fails=fails), "down": ""})
        return load_problem("box.py")

    monkeypatch.chdir(tmp_path)
    return make


def test_an_outage_is_shown_and_a_retry_gives_what_a_clean_run_gives(bench):
    write(bench.folder, {"box.py": BOX.format(fails="level == 'f' and x in (0.25, 2) and y > 0.3")})
    write(bench.folder, {"down": ""})
    bench.config.update(instances=["box.py"], budget={"upper": 3})
    bench.config["solvers"] = {"A": {"logs": "a.csv"}, "C": {"upper": "cs", "lower": "cs"}}
    bench.config["panels"]["spy"]["referees"] = [{"method": "cs", "lower_per_variable": 9}]
    bench.study["start"] = "claimed"
    bench.run()
    logged, nested = results(bench.folder, "runs.csv")
    assert (logged["crashed"], nested["crashed_in_refereeing"]) == ("0", "0")
    assert int(logged["crashed_in_refereeing"]) > 0 < int(nested["crashed"])
    assert "RuntimeError: no licence" in nested["accident"]
    assert bench.revoked() == []
    assert "crashed or timed out" in results(bench.folder, "verdicts.csv")[2]["note"]

    # It may be a region in which the box always fails, so nothing is tried again unasked.
    calls = (bench.folder / "calls.txt").read_text()
    bench.run()
    assert (bench.folder / "calls.txt").read_text() == calls
    count = int(logged["crashed_in_refereeing"]) + int(nested["crashed"])
    assert f"note: on box, {count} of the evaluations crashed" in bench.said
    assert bench.said.count("no licence") == 1
    assert "--retry-failed" in bench.said

    (bench.folder / "down").unlink()
    bench.run("--retry-failed")
    assert "Solver solves: 1 fresh, 2 reused" in bench.said
    assert "crashed" not in bench.said
    assert bench.revoked() == ["[0.25]"]
    retried = [results(bench.folder, name) for name in ("runs.csv", "verdicts.csv")]
    shutil.rmtree(bench.folder / "results")
    bench.run()
    assert retried == [results(bench.folder, name) for name in ("runs.csv", "verdicts.csv")]


def test_the_latest_attempt_is_the_one_that_the_cache_gives(box, tmp_path):
    problem = box("y > float(open('down').read())")
    method = find_method(lambda evaluate, *_: [evaluate([y]) for y in range(5)])

    def crashed(limit, retry):
        write(tmp_path, {"down": str(limit)})
        responder = Responder(problem, method, (), tmp_path / "cache", retry=retry)
        return responder((0.0,), (0.0,), 0)[1].crashed

    # Of y = 0 to 4, those above the limit crash.
    attempts = [(0, False), (9, False), (2, True), (9, False), (1, True), (9, False), (9, True)]
    assert [crashed(*attempt) for attempt in attempts] == [4, 4, 2, 2, 3, 3, 0]
    assert crashed(0, retry=True) == 0


def test_a_crash_at_a_claim_or_at_a_witness_is_not_silent(box):
    problem = box("level == 'F' and y in (0.75, 7)")
    with pytest.warns(UserWarning, match="1 of the evaluations crashed"):
        row = verdict_at(problem, [0.25], [0.25], ["cs"])
    assert "G crashed or timed out at its better point" in row.note
    with pytest.warns(UserWarning, match="gave no F|1 of the evaluations crashed") as caught:
        assert verdict_at(problem, [0], [7], ["cs"]).verdict == "infeasible"
    assert len(caught) == 2


def test_a_run_in_python_counts_its_crashes(box):
    """`cs` tries x = 1, 2 and 0."""
    with pytest.warns(UserWarning, match="2 of the evaluations crashed"):
        run_solver(box("level == 'F' and x != 1"), upper="cs", lower="cs", budget_upper=3)


@pytest.mark.filterwarnings("error")
def test_a_nan_that_is_returned_is_an_answer(tmp_path):
    code = "x0 = y0 = [1]\nF = lambda x, y: 0\nf = lambda x, y: y[0] if y[0] >= 0 else float('nan')"
    write(tmp_path, {"box.py": code})
    row = verdict_at(load_problem(tmp_path / "box.py"), [1], [0], ["cs"])
    assert (row.verdict, row.note) == ("upheld", "")


@pytest.mark.parametrize("name", "FGfg")
def test_a_black_box_with_two_values_at_one_point_gets_a_warning(tmp_path, name):
    lines = [f"{n} = lambda x, y: -1 + {1e-3 * (n == name)} * random.random()" for n in "FGfg"]
    write(tmp_path, {"box.py": "\n".join(["import random", "x0 = y0 = [1]", *lines]), "a": LOG_A})
    with pytest.warns(UserWarning, match=f"gave two values of {name} at one point"):
        referee_log(pd.read_csv(tmp_path / "a"), load_problem(tmp_path / "box.py"), ["cs"])
