"""A crash that is the model's own is counted and shown, and an outage is no result."""

import math
import shutil
from pathlib import Path

import pytest

from bilevel_referee import InputError, load_problem, run_solver
from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.cache.observations import evaluations_folder
from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.store import Store
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.pipeline.failures import accident_of, keep_accident, may_hide_an_outage
from bilevel_referee.referee.accidents import Accident
from support import black_box, results, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

# The worked example. While the file `down` exists, its licence fails wherever `{fails}` holds.
BOX = """
import os
x0 = y0 = [1]
def licence(level, x, y):
    with open("calls.txt", "a") as file: print(level, file=file)
    if os.path.exists("down") and ({fails}): raise RuntimeError(f"no licence at {{y}}")
def F(x, y): return licence("F", x[0], y[0]) or x[0]**2 + y[0]**2
def f(x, y): return licence("f", x[0], y[0]) or (x[0] + y[0] - 1)**2
workdir = "shared"
"""


@pytest.fixture
def box(tmp_path):
    def make(fails):
        write(tmp_path, {"box.py": BOX.format(fails=fails), "down": ""})
        return load_problem("box.py")

    return make


def test_a_region_that_crashes_is_shown_and_a_retry_gives_what_a_clean_run_gives(bench):
    write(bench.folder, {"box.py": BOX.format(fails="level == 'f' and x in (0.25, 2) and y > 0.3")})
    write(bench.folder, {"down": ""})
    bench.config.update(instances=["box.py"], budget={"upper": 3})
    bench.config["solvers"] = {"A": {"logs": "a.csv"}, "C": {"upper": "cs", "lower": "cs"}}
    bench.config["panels"]["spy"]["referees"] = [{"method": "cs", "lower_per_variable": 9}]
    bench.study["start"] = "claimed"
    bench.work()
    logged, nested = results(bench.folder, "runs.csv")
    assert (logged["crashed"], nested["crashed_in_refereeing"]) == ("0", "0")
    assert int(logged["crashed_in_refereeing"]) > 0 < int(nested["crashed"])
    assert "RuntimeError: no licence" in nested["accident"]
    assert bench.revoked() == []
    assert "crashed or timed out" in results(bench.folder, "verdicts.csv")[2]["note"]

    # It may be a region in which the box always fails, so nothing is tried again unasked.
    calls = (bench.folder / "calls.txt").read_text()
    bench.work()
    assert (bench.folder / "calls.txt").read_text() == calls
    count = int(logged["crashed_in_refereeing"]) + int(nested["crashed"])
    assert f"note: on box, {count} of the evaluations crashed" in bench.said
    assert bench.said.count("no licence") == 1
    assert "--retry-failed" in bench.said

    (bench.folder / "down").unlink()
    bench.work(retry=True)
    assert bench.result.done.count("run_solver") == 1
    assert "crashed" not in bench.said
    assert bench.revoked() == ["[0.25]"]
    retried = [results(bench.folder, name) for name in ("runs.csv", "verdicts.csv")]
    shutil.rmtree(bench.folder / "results")
    bench.work()
    assert retried == [results(bench.folder, name) for name in ("runs.csv", "verdicts.csv")]


def test_the_latest_attempt_is_the_one_that_the_cache_gives(box, tmp_path):
    problem = box("y > os.path.getsize('down')")
    method = find_method(lambda evaluate, *_: [evaluate([y]) for y in range(5)])

    def crashed(limit, retry):
        write(tmp_path, {"down": "." * limit})
        responder = Responder(problem, method, (), tmp_path / "cache", retry=retry)
        return responder(Request((0.0,), (0.0,), 0))[1].crashed

    # Of y = 0 to 4, those above the limit crash.
    attempts = [(0, False), (9, False), (2, True), (9, False), (1, True), (9, False), (9, True)]
    assert [crashed(*attempt) for attempt in attempts] == [4, 4, 2, 2, 3, 3, 0]
    assert crashed(0, retry=True) == 0


def test_a_crash_at_a_claim_or_at_a_witness_is_not_silent(box):
    problem = box("level == 'F' and y in (0.75, 7)")
    with pytest.warns(UserWarning, match="1 of the evaluations crashed"):
        row = verdict_at(problem, [0.25], [0.25], ["cs"], witness="both-levels", eps_obj=1e-6)
    assert "G crashed or timed out at its better point" in row.note
    with pytest.warns(UserWarning, match="1 of the evaluations crashed"):
        assert verdict_at(problem, [0], [7], ["cs"], eps_obj=1e-6).verdict == "infeasible"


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


# The worked example. A call fails if `down` holds, where n counts the earlier calls of its level.
COUNTED = """
import os, random, time
x0 = y0 = [1]
def call(level, x, y):
    with open(level, "a") as file:
        n = file.tell()
        file.write(".")
    time.sleep({seconds})
    if {down}: raise RuntimeError("failed")
def F(x, y): return call("F", x[0], y[0]) or x[0]**2 + y[0]**2
def f(x, y): return call("f", x[0], y[0]) or (x[0] + y[0] - 1)**2
workdir = "shared"
"""
GRID = [(0.5, k / 16) for k in range(-20, 21)]


def counted(down, seconds=0):
    write(Path(), {"box.py": COUNTED.format(down=down, seconds=seconds), "F": "", "f": ""})
    return load_problem("box.py")


def on_grid(problem, cache=None):
    with evaluating(problem, cache) as (checked, _):
        return [(checked.F([x], [y]), checked.f([x], [y])) for x, y in GRID]


@pytest.mark.parametrize(
    ("level", "down"),
    [
        ("F", "n < 1"),
        ("f", "n < 400"),
        ("f", "1 <= n < 3"),
        ("F", "9 <= n < 12"),
        ("F", "9 <= n < 400"),
        ("f", "9 <= n < 60 and n % 3"),
        ("F", "9 <= n < 60 and n % 3 == 0"),
        ("f", "9 <= n < 60 and random.Random(n).random() < 0.4"),
    ],
)
def test_no_outage_becomes_a_value(level, down):
    problem, found = counted(f"level == '{level}' and {down}"), None
    while not found:
        try:
            found = on_grid(problem)
        except InputError as error:
            assert "outage" in str(error)
            assert "RuntimeError: failed" in str(error)
            Path(level).write_text("." * 1000)
    assert found == [(x**2 + y**2, (x + y - 1) ** 2) for x, y in GRID]


@pytest.mark.parametrize("first", [1, 20])
def test_an_outage_loses_no_paid_value(tmp_path, first):
    problem = counted(f"level == 'f' and {first} <= n < 400", seconds=0.005)
    with pytest.raises(InputError, match="has an outage"):
        on_grid(problem, tmp_path)
    stored = Store(evaluations_folder(tmp_path, problem)).items()
    assert sum(key.startswith("l") for key, _ in stored) == max(
        1, first - 2
    )  # One is checked twice.


def test_a_region_that_always_crashes_is_the_models_own_even_at_the_first_point():
    found = on_grid(counted("level == 'f' and y < 0"))
    assert [math.isnan(f) for _, f in found] == [y < 0 for _, y in GRID]
    assert len(Path("f").read_text()) <= 3 * len(GRID)


def test_a_crash_that_spoils_its_process_is_no_outage():
    problem = counted("os.environ.get('SPOILT') or y == 0 and not os.environ.update(SPOILT='1')")
    assert [math.isnan(f) for _, f in on_grid(problem)] == [y == 0 for _, y in GRID]


def test_an_outage_is_seen_where_a_cheap_box_is_called_by_the_referee_itself():
    def walk(evaluate, *_):
        for step in range(1500):
            evaluate([step / 1000])

    referee = {"method": walk, "lower_per_variable": 1500}
    with pytest.raises(InputError, match="has an outage"):
        verdict_at(counted("1000 <= n < 1400"), [0], [0], [referee], eps_obj=1e-6)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [("echo no licence", "no licence"), (":", "nothing"), ("sleep 9", "limit")],
)
def test_a_command_has_an_outage_if_it_prints_no_numbers_or_hangs(tmp_path, failure, cause):
    write(tmp_path, {"box.sh": f"if [ -e down ]; then {failure}; else echo $3; fi"})
    entry = {
        "name": "box",
        "command": "sh box.sh",
        "x0": [0],
        "y0": [0],
        "workdir": "shared",
        "time_limit": 0.3 if cause == "limit" else 60,
    }
    with (
        pytest.raises(InputError, match=f"has an outage.*{cause}"),
        evaluating(black_box(entry, tmp_path)) as (checked, _),
    ):
        checked.f([0], [1])
        write(tmp_path, {"down": ""})
        checked.f([0], [2])


@pytest.mark.parametrize("first", [0, 3, 100])
def test_a_stochastic_box_has_outages_too(first):
    code = COUNTED.format(down=f"level == 'f' and {first} <= n < 500", seconds=0)
    noisy = "stochastic, exact = True, f\nf = lambda x, y, seed: exact(x, y) + seed % 7"
    write(Path(), {"box.py": code + noisy})
    with pytest.raises(InputError, match="outage"):
        verdict_at(load_problem("box.py"), [0], [0], ["cs"], eps_obj=1e-6)


def test_an_earlier_releases_solve_with_crashes_is_made_again(box, tmp_path):
    problem, method = box("False"), find_method("cs")
    responder = Responder(problem, method, (), tmp_path)
    old = [[0.0], 1.0, 0.0, 39, 0.1, False, None, "", False, 38, "no licence"]
    key = Request((0.0,), (0.0,)).cache_keys()[0] + "!1"
    Store(tmp_path / problem.fingerprint / responder.identity).add(key, old)
    assert responder(Request((0.0,), (0.0,), 0))[1].y == (1,)


def test_only_crashes_that_were_tested_let_a_finished_task_stand(tmp_path):
    keep_accident(tmp_path / "new.csv", Accident(38, "no licence"))
    write(tmp_path, {"old.accidents.json": {"format": 1, "crashed": 38, "cause": "no licence"}})
    write(tmp_path, {"clock.accidents.json": {"format": 1, "crashed": 0, "cause": "time limit"}})
    outputs = [tmp_path / f"{name}.csv" for name in ("new", "old", "clock", "none")]
    assert list(map(may_hide_an_outage, outputs)) == [False, True, False, False]
    assert accident_of(outputs[0]) == accident_of(outputs[1]) == Accident(38, "no licence")
