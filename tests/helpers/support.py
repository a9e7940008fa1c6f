"""What the tests share: the worked example, and ways to run the real commands."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import forks
import quick
from bilevel_referee import load_problem, referee_log, run_solver
from bilevel_referee.files.document import Document
from bilevel_referee.logs.reader import read_log
from bilevel_referee.logs.writer import LogWriter
from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.methods.solve import solve as solve_level
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.pipeline.study.config import read_config
from bilevel_referee.pipeline.study.loading import find_document
from bilevel_referee.problems.problem_file import problem_from
from bilevel_referee.referee.challenge import Challenge
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.tolerance import Tolerance
from bilevel_referee.referee.verdict import explain
from bilevel_referee.solvers.builtin_algorithm import BuiltinAlgorithm
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import RunContext
from bilevel_referee.usercode.command import read_command

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
EXAMPLES = ROOT / "resources" / "examples"
# The cluster profile, for the SLURM of tests/cluster/with-slurm, which has no accounting database.
SLURM = ["--profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account"]

# F = x² + y² and f = (x + y − 1)², so the true response is y = 1 − x.
LINE = "LamparielloSagratella2017Ex32"
LINE_FILE = "F: x1^2 + y1^2\nf: (x1 + y1 - 1)^2\nx0: [1]\ny0: [1]\n"
HEADER = "x1,y1,n_ul,n_ll\n"
LOG_A = HEADER + "2,-1,1,20\n1,0,2,40\n0.25,0.25,3,60\n"
LOG_B = HEADER + "3,-2,1,10\n0.8,0.8,2,20\n0.5,0.5,5,50\n"
# A Python file that begins so leaves its private folder for its own, where a test counts its calls.
IN_PLACE = "import inspect, os; os.chdir(os.path.dirname(inspect.getfile(lambda: 0)))\n"
INF = float("inf")
# N at τ = 0.1 and at τ = 0.01, for A and B, under scaled effort with λ = 10. Worked by hand.
WORKED = {
    "none": [(60, 40), (90, INF)],
    "end-point": [(INF, 40), (INF, 100)],
    "reverse": [(60, 40), (INF, 100)],
    "complete": [(60, 100), (INF, 100)],
}


def exact(evaluate, start, budget, rng):
    """The vertex of a parabola, from three of its values."""
    low, middle, high = (evaluate([y])[0] for y in (-1.0, 0.0, 1.0))
    evaluate([(low - high) / (2 * (low - 2 * middle + high))])


def load_config(given, files, overrides, default):
    return read_config(*find_document(given, files, overrides, default))


def black_box(entry, folder):
    """The problem of this entry under `instances`."""
    write(folder, {"config.yaml": {"instances": [entry], "solvers": {"A": {"lower": "cs"}}}})
    (study,) = load_config({}, [folder / "config.yaml"], {}, None).studies.values()
    return study.grid.problems[0]


def lower_level(f, g=(), y0=(0,), G=()):
    data = {"F": "x1", "G": list(G), "f": f, "g": list(g), "x0": [1], "y0": list(y0)}
    return problem_from(Document("test", data), "test")


def solve(method, problem, budget=100, seed=0, **options):
    spec = {"method": method, "options": options, "lower_per_variable": budget}
    return respond(problem, find_method(spec), problem.x0, problem.y0, seed)


def minimise(method, function, start, budget):
    """The harness, after the method has minimised a function of which it has no formulas."""
    data = {"F": "x1", "f": "y1", "x0": list(start), "y0": [0]}
    level = Subproblem(problem_from(Document("test", data), "test"))
    harness = level.harness(function, start, budget)
    solve_level(method, level, harness, Randomness(0, seed_globals=False))
    return harness


def bl_cma_es(problem, seed, upper, lower_per_variable=100, until=lambda row: False):
    """The rows of a run, as far as the first for which `until` is true."""
    rows = []

    def log_row(row):
        rows.append(row)
        if until(row):
            raise BudgetSpent

    solver = BuiltinAlgorithm(name="bl-cma-es", limits=Budget(upper, lower_per_variable))
    assert execute(solver, RunContext(problem, seed, log_row), None)[1] == ""
    return rows


def run_program(words, folder, problem=LINE, budget=(20, 50), time_limit=60):
    """The record, the rows and the traceback of one run of a command, made without the workflow."""
    solver = Program(command=read_command(words, folder), limits=Budget(*budget))
    rows = folder / "rows.csv"
    problem = load_problem(problem) if isinstance(problem, str) else problem
    kept = {"own_log": folder / "own.csv", "own_files": folder / "kept"}
    context = RunContext(problem, 0, LogWriter(rows, problem), **kept)
    record, trace = execute(solver, context, time_limit)
    return record, read_log(rows, problem).rows, trace


def smooth_problem(seed):
    """One with 2 + 2 bounded variables and the response y = Mx, and its error in F at an x."""
    rng = np.random.default_rng(seed)
    width, M = float(rng.choice([2, 5, 10, 100])), rng.uniform(-0.6, 0.6, (2, 2))
    (x1, x2), (a, b) = width * rng.uniform(-0.4, 0.4, 2), rng.uniform(1, 4, 2)
    (y1, y2), (r1, r2) = M @ (x1, x2), (f"({p}*x1 + {q}*x2)" for p, q in M)
    data = {
        "F": f"{a}*(x1 - {x1})^2 + (x2 - {x2})^2 + (y1 - {y1})^2 + (y2 - {y2})^2 + 7",
        "f": f"(y1 - {r1})^2 + {b}*(y2 - {r2})^2",
        **{"x0": (width * rng.uniform(-1, 1, 2)).tolist(), "x_bounds": [[-width, width]] * 2},
        **{"y0": [width / 2, width / 3], "y_bounds": [[-1.3 * width, 1.3 * width]] * 2},
    }
    problem = problem_from(Document("test", data), "test")
    return problem, lambda x: problem.F(x, M @ x) - 7


def error_left(solver, seed):
    """After 120 upper evaluations on that problem, as a share of the run's first error.

    A nested solver is an (upper, lower). The errors are at the true responses.
    """
    problem, error = smooth_problem(seed)
    if solver == "bl-cma-es":
        rows = bl_cma_es(problem, seed, 120)
        return error([row for row in rows if row.answer][-1].x) / error(rows[0].x)
    rows = run_solver(problem, upper=solver[0], lower=solver[1], seed=seed, budget_upper=120).values
    return error(min(rows, key=lambda row: problem.F(row[:2], row[2:4]))[:2]) / error(rows[0, :2])


def verdict_at(problem, x, y, referees, **settings):
    """The verdict on a log of one row."""
    names = [f"{letter}{i + 1}" for letter, v in (("x", x), ("y", y)) for i in range(len(v))]
    log = pd.DataFrame([[*x, *y, 1, 1]], columns=[*names, "n_ul", "n_ll"])
    return next(referee_log(log, problem, referees, **settings).itertuples())


def challenge(referee, f, violation=0.0, admitted=True, **response):
    """For `decide`, which fills in the claim's f and eps_obj."""
    return Challenge(
        referee, Response((f,), f, violation, 1, 0.0, **response), 0, 0, admitted=admitted
    )


def decide(f_claim, challenges, eps_obj):
    own = [replace(each, f_claim=f_claim, eps_obj=eps_obj) for each in challenges]
    return explain(Claim(1, None, (), 0, f_claim), own, Tolerance(eps_obj, "stated"))


def command(*words, cwd=None, status=0, program="bilevel-referee", env=None, fresh=False):
    """Run a command to its end, and check its exit status. Unless `fresh`, see forks.py."""
    line = [BIN / program, *map(str, words)]
    is_workflow = program == "snakemake" or line[1:2] in (["run"], ["pack"])
    if is_workflow:
        quick.leave_out("starts Snakemake")
    process = forks.start(line, cwd, env, fresh)
    printed, said = process.communicate()
    done = subprocess.CompletedProcess(line, process.returncode, printed, said)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-6000:]
    return done


def table(source):
    text = source.read_text(encoding="utf-8") if isinstance(source, Path) else source
    return list(csv.DictReader(io.StringIO(text)))


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")


def run(folder, config=None, *words, until=("main/solved.csv",), **options):
    """Run the workflow, by default only as far as the tables of the study `main`."""
    if config:
        write(folder, {"config.yaml": config})
    targets = [f"results/studies/{name}" for name in until]
    return command("run", "config.yaml", *targets, "--cores", 2, *words, cwd=folder, **options)


def results(folder, name, study="main"):
    return table(folder / "results" / "studies" / study / name)


def stable_files(folder):
    """A study's files by name, with the seconds left out."""
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    files["cost.csv"] = [line.rpartition(b",")[0] for line in files["cost.csv"].splitlines()]
    for name in ("cost.tex", "pack.zip"):
        files.pop(name, None)
    return files


def copy_checkout(folder):
    """A copy of the code to edit, and the environment in which our commands run it."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "results", "docs", "tests"))
    return folder / "workflow" / "bilevel_referee", {
        **os.environ,
        "PYTHONPATH": str(folder / "workflow"),
    }


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition, seconds=240):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
