"""`check` tries each of the user's parts, and forecasts the cost."""

import re

import pytest

from bilevel_referee.commands.check.trial import duration
from costly import calls, falling_log, slow_box
from support import LINE, command, write

pytestmark = pytest.mark.slow


def check(folder, config, *words, status=0, **files):
    write(
        folder, {"config.yaml": config, **{name.replace("_", "."): t for name, t in files.items()}}
    )
    done = command("check", "config.yaml", *words, cwd=folder, status=status)
    assert "Traceback" not in done.stderr
    return done.stdout, done.stderr


def test_it_gives_values_costs_and_each_limit_that_does_not_fit(tmp_path):
    """F takes three times as long as f, which takes 30 ms."""
    config = {
        "preset": "paper",
        "instances": ["box.py"],
        "time_limit": {"run": 60, "challenge": 1},
        "solvers": {
            "mine": {"lower": "mine.py:solve", "time_limit": 100},
            "cs": {"lower": "cs"},
            "old": {"logs": "a.csv"},
        },
    }
    files = {
        "box_py": slow_box("0.09 if name == 'F' else 0.03"),
        "mine_py": "def solve(evaluate, *_):\n for y in range(99): evaluate([y / 99])",
        "a_csv": falling_log(16),
    }
    words = "--profile", "slurm", "--jobs", 4, "--set-resources", "challenge:runtime=2"
    said, _ = check(tmp_path, config, *words, **files)
    assert re.search(r"box: F = 2 at its start, in \d+ ms\n  f = 1 at its start, in \d+ ms", said)
    assert 1 < float(re.search(r"λ = ([\d.]+)", said)[1]) < 4
    assert "mine: made 10 evaluations on box, with no error" in said
    assert "old: its logs have 16 rows" in said
    assert "Runs: 2 to make, up to 300 upper and 30,000 lower evaluations each" in said
    # A claim costs its row at both levels, three solves of 100, and G at each response.
    assert f"Referee (complete): up to {(2 * 300 + 16) * (2 + 300 + 3):,} evaluations" in said
    assert " on 4 cores" in said
    assert f"`end-point` takes up to {616 * 2 + 3 * 303:,} evaluations" in said
    for limit in ("time_limit.run is 60 s", "solvers.mine.time_limit is 100 s"):
        assert f"warning: {limit}" in said
    for limit in ("time_limit.challenge is 1 s", "run_solver is 5 min", "challenge is 2 min"):
        assert limit in said
    assert len(said.splitlines()) <= 24
    assert len(calls(tmp_path)) <= 30
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["cache"]


def test_every_part_that_fails_is_quoted(tmp_path):
    box = {"name": "sim", "command": "sh sim.sh", "x0": [0], "y0": [0]}
    config = {
        "instances": [box, "leans.py", "drawn.py", "Mirrlees1999"],
        "solvers": {
            "raises": {"lower": "bad.py:solve"},
            "exits": {"command": "sh sim.sh"},
            "good": {"algorithm": "bad.py:good"},
        },
        "panels": {"p": {"referees": ["bad.py:idle"]}},
    }
    start = "x0 = y0 = [1]\n"
    files = {
        "sim_sh": "echo 'no licence for sim' >&2; exit 3",
        "leans_py": start + "last = {}\nF = lambda x, y: last.get('f', 0)\n"
        "def f(x, y): last['f'] = y[0]; return y[0]",
        "drawn_py": start + "import random\nt = random.random()\nF = f = lambda x, y: t",
        "bad_py": "def solve(*_): raise KeyError('step')\ndef idle(*_): pass\n"
        "def good(problem, *_):\n for x in range(99): problem.claim([x], [0])",
    }
    said, errors = check(tmp_path, config, status=2, **files)
    assert said.count("> no licence for sim") == 2
    assert "good: made 3 evaluations on Mirrlees1999" in said
    for error in (
        "sim gave no F at any point: exited with status 3",
        "leans gives another F after a call of f",
        "drawn is not the function that it was",
        "raises failed on Mirrlees1999: bad.py:solve: KeyError: 'step'",
        "exits failed on Mirrlees1999: the program exited with status 3",
        "the referee bad.py:idle failed on Mirrlees1999: called `evaluate` on no point",
    ):
        assert error in errors
    assert "It can run" not in said


def test_it_shows_a_programs_dialogue_and_waits_to_see_one_hang(tmp_path):
    hangs = "echo Hello; echo problem; read a; echo lower 0 3; read a; echo claim: 0 3; read a"
    config = {"instances": [LINE], "solvers": {"mine": {"command": "sh mine.sh"}}}
    said, _ = check(tmp_path, config | {"time_limit": {"run": 2}}, mine_sh=hangs)
    assert [" ".join(line.split()) for line in said.splitlines()[1:7]] == [
        "Passed over: Hello",
        "It asks: problem",
        "We answer: 1 1 0 0 1.0 1.0",
        "It asks: lower 0 3",
        "We answer: 4.0",
        "Passed over: claim: 0 3",
    ]
    assert f"warning: mine fell silent on {LINE}" in said


def test_what_is_finished_is_not_forecast(bench):
    write(bench.folder, {"box.py": slow_box()})
    bench.config.update(instances=["box.py"], budget={"upper": 2, "lower_per_variable": 5})
    bench.config["solvers"] = {"cs": {"lower": "cs"}}
    bench.work()
    bench.config["solvers"]["mads"] = {"lower": "mads"}
    assert "Runs: 1 to make and 1 finished" in check(bench.folder, bench.config)[0]


def test_times_are_in_a_fitting_unit():
    shown = list(map(duration, (0.0203, 1, 100, 600, 36_000, 864_000)))
    assert shown == ["20 ms", "1 s", "100 s", "10 min", "10 h", "10 days"]
