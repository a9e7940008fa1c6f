"""Points that are asked for together, on several cores. The black box notes when each call ran."""

import os
import shutil
import signal
from itertools import accumulate

import psutil
import pytest

import forks
from bilevel_referee import InputError
from bilevel_referee.pipeline.threads import THREADS_VARIABLE
from support import BIN, EXAMPLES, has_ended, results, run, stable_files, wait_for, write
from tasks import work

BOX = """import os, random, time
x0 = y0 = [1, 2]
x_bounds = y_bounds = [[-5, 5]] * 2
def note(name, x, y, change):
    with open(os.environ["CALLS"], "a") as file:
        print(change, name, os.environ.get("OMP_NUM_THREADS"), *x, *y, file=file)
def call(name, x, y, seconds=0.01):
    note(name, x, y, 1), time.sleep(seconds), note(name, x, y, -1)
def F(x, y): return call("F", x, y) or float(sum(a**2 + b**2 for a, b in zip(x, y)))
def f(x, y): return call("f", x, y) or float(sum((a + b - 1)**2 for a, b in zip(x, y)))
"""
STOCHASTIC = """
stochastic, exact_F, exact_f = True, F, f
def F(x, y, seed): return exact_F([*x, seed * 1e-9], y) + random.Random(seed).random()
def f(x, y, seed): return exact_f([*x, seed * 1e-9], y) + random.Random(seed).random()
"""
MINE = """
def rows(evaluate, start, budget, rng):
    while True:
        points = start + rng.normal(size=(5, 2))
        start = points[evaluate([*points, points[0]])[0][:5].argmin()]
def fails_far_left(evaluate, start, budget, rng, x):
    evaluate(1 - x)
    assert x[0] > -1, "too far"
def hangs(evaluate, start, budget, rng):
    while evaluate(start): __import__("time").sleep(9)
def whole(problem, budget, rng):
    while True:
        xs = rng.normal(size=(3, 2))
        ys = [(own := rng.normal(size=(5, 2)))[problem.lower(x, own)[0].argmin()] for x in xs]
        problem.claim(xs, ys)
"""
SMALL = {"upper": 2, "lower_per_variable": 8}
WIDE = {"upper": 9, "lower_per_variable": 2}


class Study:
    """One run on the black box, with no referee unless its configuration is given one."""

    def __init__(self, folder, monkeypatch):
        self.root, self._monkeypatch, self.box = folder, monkeypatch, BOX
        self.config = {"preset": "paper", "instances": ["box.py"], "budget": SMALL}
        self.config["studies"] = {"main": {"strategies": ["none"]}}

    def prepare(self, name):
        self.folder, self._calls = self.root / name, self.root / f"{name}.txt"
        write(self.folder, {"box.py": self.box, "mine.py": MINE, "config.yaml": self.config})
        shutil.copy(EXAMPLES / "populations.py", self.folder)
        self._monkeypatch.setenv("CALLS", str(self._calls))
        return self.folder

    def on(self, cores):
        """The logs and tables that its jobs make with so many threads."""
        self._monkeypatch.setenv(THREADS_VARIABLE, str(cores))
        self.said = work(self.prepare(str(cores))).said
        return self.files()

    def files(self):
        logs = sorted(self.folder.glob("results/runs/*/*/seed-*.csv"))
        tables = stable_files(self.folder / "results" / "studies" / "main")
        names = "verdicts.csv", "solved.csv", "cost.csv"
        runs = [row | {"log": ""} for row in results(self.folder, "runs.csv")]
        return [log.read_bytes() for log in logs], [tables[name] for name in names], runs

    def calls(self):
        lines = self._calls.read_text().splitlines() if self._calls.exists() else []
        return [line.split() for line in lines]

    def points(self):
        return [(name, *point) for change, name, _, *point in self.calls() if change == "1"]

    def most_at_once(self, names="Ff"):
        return max(accumulate(int(call[0]) for call in self.calls() if call[1] in names))


@pytest.fixture
def study(tmp_path, monkeypatch):
    return Study(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("solver", "budget", "more", "together"),
    [
        ({"lower": "cma-es"}, SMALL, "", "f"),
        ({"lower": "de"}, SMALL, "y_integer = True", "f"),
        ({"lower": "slsqp"}, SMALL, "", "f"),
        ({"lower": "ipopt"}, {"upper": 1, "lower_per_variable": 30}, "", "f"),
        ({"lower": "global"}, {"upper": 1, "lower_per_variable": 25}, "", "f"),
        ({"lower": "mine.py:rows"}, SMALL, STOCHASTIC, "f"),
        ({"lower": "populations.py:pycma"}, SMALL, "", "f"),
        ({"upper": "de", "lower": "cs"}, WIDE, "", "Ff"),
        ({"upper": "de", "lower": "cs"}, WIDE | {"lower": 26}, "", "Ff"),
        ({"upper": "mine.py:rows", "lower": "mine.py:rows"}, WIDE, STOCHASTIC, "Ff"),
        ({"upper": "populations.py:pymoo", "lower": "cs"}, WIDE, "", "Ff"),
        ({"upper": "cma-es", "lower": "cs"}, WIDE, "def f(x, y): return (x[0] - y[0])**2", "F"),
        ({"algorithm": "bl-cma-es"}, SMALL, "", "f"),
        ({"algorithm": "mine.py:whole"}, {"upper": 5, "lower_per_variable": 4}, "", "Ff"),
    ],
)
def test_a_run_is_the_same_on_any_cores_and_pays_for_the_same_points(
    study, solver, budget, more, together
):
    study.config.update(solvers={"S": solver}, budget=budget)
    study.config["studies"]["main"]["replications"] = 2
    study.box += more
    expected, points = study.on(1), study.points()
    assert (study.most_at_once(), expected[2][0]["status"]) == (1, "ok")
    assert study.on(3) == expected
    assert set(study.points()) == set(points)
    assert len(study.points()) <= len(points) + 12  # Each job's first waves have a known point.
    assert all(1 < study.most_at_once(name) <= 3 for name in together)
    assert study.most_at_once() <= 3


def test_a_solve_that_fails_among_a_population_fails_in_its_turn(study):
    study.config.update(solvers={"S": {"upper": "de", "lower": "mine.py:fails_far_left"}})
    study.config["budget"] = WIDE
    expected = study.on(1)
    assert ("too far" in expected[2][0]["failure"], int(expected[2][0]["rows"]) > 0) == (True, True)
    assert study.on(3) == expected


def test_a_crash_of_the_models_own_is_counted_alike(study):
    study.config["solvers"] = {"S": {"lower": "de"}}
    study.box += "def f(x, y): return call('f', x, y) or (x[0] + y[0])**2 + 1 // int(y[1] > -3)"
    expected = study.on(1)
    assert int(expected[2][0]["crashed"]) > 0
    assert study.on(3) == expected


SCRATCH = """
def f(x, y):
    if {when}:
        with open(scratch := os.environ["CALLS"] + ".dat", "a") as file: print(*y, file=file)
        call("f", x, y, 0.05)
        y = map(float, open(scratch).readlines()[-1].split())
    else:
        call("f", x, y, 0.05)
    return float(sum((a + b - 1)**2 for a, b in zip(x, y)))
"""


def test_a_black_box_that_shares_a_scratch_file_is_evaluated_in_turn(study):
    study.config.update(solvers={"S": {"lower": "de"}}, budget=SMALL | {"upper": 1})
    study.box += SCRATCH.format(when=True)
    assert study.on(1) == study.on(3)
    assert "gave other values side by side than alone" in study.said


def test_one_that_shares_it_only_later_stops_the_work_for_good(study):
    study.config["solvers"] = {"S": {"lower": "de"}}
    study.box += SCRATCH.format(when="list(x) != x0")
    for _ in range(2):
        with pytest.raises(InputError, match="evaluations that shared a scratch file"):
            study.on(3)


def test_a_black_box_with_one_licence_gives_the_same_run(study):
    study.config["solvers"] = {"S": {"lower": "de"}}
    study.box += """
exact_f = f
def f(x, y):
    os.mkdir(licence := os.environ["CALLS"] + ".licence")
    try: return exact_f(x, y)
    finally: os.rmdir(licence)
"""
    assert study.on(1) == study.on(3)


@pytest.mark.parametrize("given", ["arguments", "lines"])
def test_a_command_has_a_folder_for_each_core(study, given):
    program = """use Time::HiRes "sleep"; $| = 1;
sub note { open(my $f, ">>", $ENV{CALLS}); print $f "$_[0] f -\\n"; close $f }
sub answer {
    open(my $f, ">", "input.dat"); print $f "@_"; close $f; note(1); sleep 0.02; note(-1);
    open($f, "<", "input.dat"); my ($level, $x, $y) = split " ", <$f>;
    printf "%.17g\\n", $level eq "upper" ? $x**2 + $y**2 : ($x + $y - 1)**2;
}
if (@ARGV) { answer(@ARGV) } else { answer(split) while <STDIN> }"""
    for cores in "13":
        write(study.root / cores, {"box.pl": program})
    entry = {"name": "box", "command": "perl box.pl", "input": given, "x0": [1], "y0": [1]}
    study.config.update(instances=[entry], solvers={"S": {"lower": "de"}})
    assert study.on(1) == study.on(3)
    assert (study.most_at_once(), "note:" in study.said) == (3, False)


def test_an_outage_among_a_population_stops_the_job_and_leaves_no_trace(study):
    study.config.update(solvers={"S": {"upper": "de", "lower": "cs"}}, budget=WIDE)
    study.box += """
exact_f = f
def f(x, y):
    value, calls = exact_f(x, y), os.environ["CALLS"]
    assert not (os.path.exists(calls + ".down") and len(open(calls).readlines()) > 50), "no licence"
    return value
"""
    expected, down = study.on(1), study.root / "3.txt.down"
    down.touch()
    with pytest.raises(InputError, match="has an outage"):
        study.on(3)
    down.unlink()
    assert study.on(3) == expected


@pytest.mark.keeper
def test_a_solve_that_hangs_among_a_population_meets_the_runs_time_limit(study):
    study.config["solvers"] = {"S": {"upper": "de", "lower": "mine.py:hangs", "time_limit": 1}}
    assert "time limit" in study.on(3)[2][0]["failure"]


def test_a_cheap_black_box_starts_no_more_processes(study):
    study.config.update(solvers={"S": {"upper": "de", "lower": "de"}}, budget=WIDE)
    study.box += """
note("import", x0, y0, 1)
def call(name, x, y): pass
"""
    expected, imports = study.on(1), len(study.points())
    assert (study.on(3), len(study.points())) == (expected, imports)


def test_snakemake_gives_the_jobs_its_cores_and_no_more(study):
    study.config["solvers"] = {"S": {"lower": "cma-es"}, "T": {"lower": "cs"}}
    study.config["panels"] = {"p": {"referees": [{"method": "auto", "lower_per_variable": 15}]}}
    study.config["studies"]["main"] = {"strategies": ["decisive"], "tau": [0.1]}
    expected = study.on(1)
    said = run(study.prepare("workflow"), None, "--cores", 4, "--verbose").stderr
    assert study.files() == expected
    assert 2 < study.most_at_once() <= 4
    assert "threads: 3" in said  # The run of `cs` has the fourth core.
    assert {call[2] for call in study.calls()} == {"1"}  # Libraries take no threads of their own.


@pytest.mark.parametrize("setting", ["shards", "workdir"])
def test_one_shard_or_a_shared_folder_means_one_evaluation_at_a_time(study, setting):
    study.config["solvers"] = {"S": {"lower": "cma-es"}}
    study.config.update({"shards": 1} if setting == "shards" else {})
    study.box += "workdir = 'shared'" * (setting == "workdir")
    words = "--cores", 4, "--set-threads", "run_solver=4", "--until", "run_solver"
    run(study.prepare("workflow"), None, *words, until=())
    assert study.most_at_once() == 1
    assert {call[2] for call in study.calls()} == {"4"}  # They are left to the black box.


def test_a_kill_loses_only_the_evaluations_under_way(study):
    study.config["solvers"] = {"S": {"upper": "de", "lower": "cs"}}
    study.config["budget"] = {"upper": 16, "lower_per_variable": 4}
    expected, points = study.on(1), set(study.points())
    words = [BIN / "bilevel-referee", "run", "config.yaml", "--cores", "3"]
    process = forks.start(words, study.prepare("killed"))
    wait_for(lambda: len(study.points()) > 60)
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    wait_for(lambda: all(map(has_ended, family)))
    stores = study.folder.glob("results/cache/evaluations/*/*.records")
    assert sum(len(file.read_text().splitlines()) for file in stores) >= len({*study.points()}) - 3
    work(study.folder)
    assert (study.files(), set(study.points())) == (expected, points)
