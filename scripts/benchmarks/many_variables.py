"""Measure the referees, and our own time and memory, at n_y = 100, 1,000 and 10,000.

    python scripts/benchmarks/many_variables.py [verdicts] [overhead] [growth]

verdicts: Claims of known gaps, and what each costs beside a solve by SciPy's L-BFGS-B.
overhead: Our own time for an evaluation, beside the model's.
growth: A study's time, memory and files.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from functools import partial
from itertools import product
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TQDM_DISABLE", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import numpy as np
import psutil
from scipy.optimize import minimize

import bilevel_referee as br
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.logs.frame import read_frame
from bilevel_referee.logs.layout import AS_WRITTEN
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.learning import FAMILY
from bilevel_referee.referee.referees import Referees
from bilevel_referee.referee.searches import Auto
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from large_levels import AS_A_FILE, claims_at, log_of, quadratic, scipy_path, solution
from support import BIN, ROOT, write

BEST = {row["instance"]: row for row in read_table(ROOT / "problems" / "learning.csv")}
SIZES = 100, 1000, 10_000
# For each problem and size: its values of x, and the false and the true claims at each.
XS, FALSE, TRUE = 3, 13, (0, 0.5, 0.1, 0.01)
# SciPy's defaults often stop short of eps_obj. These never do.
TIGHT = {"ftol": 1e-15, "gtol": 1e-10}
SOLVES = "a solve", "one at SciPy's defaults", "one stopped as soon as it is within eps_obj"


def level(kind, n, is_declared, folder):
    """The problem, and its solution as a function of x. If not declared, it is a file with no μ."""
    if kind == "Quadratic":
        text, solve = quadratic(n, steep=1e4)
        text += "strong_convexity = 1\n" * is_declared
    else:
        shipped = br.load_problem(f"{kind}-n{n}")
        text, solve = AS_A_FILE.format(kind=kind, n=n), lambda x: solution(shipped, x)
        if is_declared:
            return shipped, solve
        text += "x_bounds = model.x_bounds\n"
    write(folder, {"level.py": text})
    return br.load_problem(folder / "level.py"), solve


def judged(case):
    """Counts of verdicts, and for each claim its cost as a multiple of each of SOLVES."""
    with tempfile.TemporaryDirectory() as folder:
        problem, solve = level(*case, Path(folder))
        with closing(Referees(problem)) as referees:
            eps_obj = referees.tolerance(None).eps_obj
        rng, points, truths = np.random.default_rng(case[1]), [], []
        for _ in range(XS):
            x = rng.uniform(*np.clip(problem.x_box, -4, 4).T) * (
                0.1 if case[0] == "Quadratic" else 1
            )
            best = solve(x)
            gaps = [*np.geomspace(2.001 * eps_obj, 0.1, FALSE), *np.multiply(TRUE, eps_obj)]
            least, path = problem.f(x, best), scipy_path(problem, x, **TIGHT)
            within = 1 + next(i for i, (f, _) in enumerate(path) if f - least <= eps_obj)
            solves = 3 * np.array([len(path), len(scipy_path(problem, x)), within])
            for y in claims_at(problem, x, best, gaps, rng):
                points.append((x, y))
                truths.append((problem.f(x, y) - least, least, solves))
        log = read_frame(log_of(points), problem, AS_WRITTEN)
        settings = RefereeSettings((Auto(),), history="all")
        verdicts = referee_one(log, "", problem, settings, "complete", 0, None).verdicts
    counts, ratios = Counter(), []
    for verdict, (gap, least, solves) in zip(verdicts, truths):
        is_false, spent = (
            gap > eps_obj,
            sum(each.response.evaluations for each in verdict.challenges),
        )
        counts["false" if is_false else "true"] += 1
        counts["false kept"] += is_false and verdict.kept
        counts["true revoked"] += not is_false and verdict.name == "revoked"
        counts[verdict.name] += 1
        bound = -np.inf if verdict.lower_bound is None else verdict.lower_bound
        counts["false bounds"] += bound > least + 1e-13 * abs(least)
        ratios.append([spent / each for each in solves])
        if not gap and case[2]:
            counts["most for an exact claim"] = max(counts["most for an exact claim"], 1 + spent)
    return counts, np.array(ratios)


def verdicts():
    cases = list(product((*FAMILY, "Quadratic"), SIZES, (True, False)))
    with ProcessPoolExecutor() as pool:
        found = dict(zip(cases, pool.map(judged, cases)))
    for case, (counts, ratios) in found.items():
        print(
            *case, dict(+counts), "cost:", ratios.mean(axis=0).round(2), ratios.max(axis=0).round(2)
        )
    for n, is_declared in product(SIZES, (True, False)):
        own = [found[case] for case in cases if case[1:] == (n, is_declared)]
        counts, ratios = sum((c for c, _ in own), Counter()), np.vstack([r for _, r in own])
        del counts["most for an exact claim"]
        print(f"n_y = {n}, {'with' if is_declared else 'without'} strong_convexity: {dict(counts)}")
        for name, column in zip(SOLVES, ratios.T):
            print(
                f"  cost over {name}: mean {column.mean():.2f}, most {column.max():.2f} (target 3)"
            )


def least_seconds(*works):
    """For each, the least time for a value with its gradient. It gives the count of those."""

    def timed(work):
        began = time.perf_counter()
        return 1 / work() * (time.perf_counter() - began)

    return np.min([list(map(timed, works)) for _ in range(9)], axis=0)


def overhead_on(problem):
    x, model, lbfgs = problem.x0, problem.model, find_method("lbfgs")
    points = problem.y0 + np.random.default_rng(0).normal(0, 0.1, (200, problem.n_y))
    hard = vector(BEST[problem.name]["x"])

    def at_points(evaluate, start, budget, rng, gradient):
        return len([(evaluate(y), gradient(y)[0]) for y in points])

    def by_scipy():
        functions = {"fun": partial(model.f, hard), "jac": partial(model.grad_f, hard)}
        return minimize(**functions, x0=model.y0, method="L-BFGS-B", options=TIGHT).nfev

    bare, asked, scipy, solved = least_seconds(
        lambda: at_points(partial(model.f, x), None, 0, None, partial(model.grad_f, x)),
        lambda: respond(problem, find_method(at_points), x, problem.y0).evaluations / 3,
        by_scipy,
        lambda: respond(problem, lbfgs, hard, problem.y0).evaluations / 3,
    )
    print(
        f"{problem.name}: a value with its gradient takes {bare * 1e6:.0f} µs. We add "
        f"{asked / bare - 1:.2f} times that for a user's method, and {(solved - scipy) / bare:.2f} "
        f"to SciPy's own {scipy / bare - 1:.2f} in lbfgs (target 1)"
    )


def overhead():
    for kind, n in product(FAMILY, SIZES):
        overhead_on(br.load_problem(f"{kind}-n{n}"))


def measured(folder, *words):
    """The seconds of a command, and the most megabytes of any one of its processes."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [BIN / "bilevel-referee", *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        for each in (process, *process.children(recursive=True)):
            with suppress(OSError, IndexError):  # It has ended.
                status = Path(f"/proc/{each.pid}/status").read_text()
                peak = max(peak, int(status.split("VmHWM:")[1].split()[0]))
        time.sleep(0.1)
    assert process.returncode == 0
    return f"{time.perf_counter() - began:.0f} s, {peak / 1000:.0f} MB"


def megabytes(folder, pattern):
    return f"{sum(f.stat().st_size for f in folder.glob(pattern) if f.is_file()) / 1e6:.2f} MB"


def growth():
    loose = {"method": "lbfgs", "options": {"tol": 0.1}}
    studies = {
        "denoising": {"tight": {"lower": "lbfgs"}, "loose": {"lower": loose}},
        "bounds": {"tight": {"lower": "lbfgs"}, "cs": {"lower": "cs"}},
    }
    for (name, solvers), n in product(studies.items(), SIZES):
        text = (
            quadratic(n)[0]
            if name == "bounds"
            else AS_A_FILE.format(kind="TotalVariation", n=n) + "x_bounds = model.x_bounds\n"
        )
        budget = {"upper": 5} if name == "bounds" else {}
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            config = {"instances": ["level.py"], "solvers": solvers, "budget": budget}
            write(folder, {"level.py": text, "config.yaml": config})
            spent = measured(folder, "run", "config.yaml", "--cores", "2")
            files = {
                "logs": "runs/**/*.csv",
                "cache": "cache/**/*",
                "verdicts.csv": "studies/main/verdicts.csv",
                "report": "report.html",
            }
            sizes = (f"{key} {megabytes(folder / 'results', own)}" for key, own in files.items())
            print(f"{name}, n_y = {n}: {spent} (target 500 MB);", ", ".join(sizes), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (verdicts, overhead, growth)}
    for part in sys.argv[1:] or parts:
        parts[part]()
