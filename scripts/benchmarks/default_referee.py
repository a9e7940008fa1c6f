"""Measure the defaults against two truths that they do not use.

    python scripts/benchmarks/default_referee.py [linear] [tolerance]

linear: The second-best points of 50 linear lower levels with whole variables, by HiGHS.
tolerance: The claims on the shipped problems that SCIP shows to be false by over 1e-3.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TQDM_DISABLE", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import numpy as np
import pandas as pd

import bilevel_referee as br
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.referee.referees import Referees
from false_claims import SOLVERS
from linear_levels import linear_level

SETS = "all", "smd", "tp", "pmm", "applications", "mixed-integer"
WIDE = 1e-3


def second_best(seed):
    problem, best, second = linear_level(seed, 6 + seed % 15)
    log = pd.DataFrame({"x": [[1], [0]], "y": [second, best], "n_ul": [1, 2], "n_ll": [1, 2]})
    return tuple(br.referee_log(log, problem)["verdict"])


def linear():
    began = time.perf_counter()
    with ProcessPoolExecutor(2) as pool:
        second, best = map(pd.Series, zip(*pool.map(second_best, range(50))))
    print(f"Second-best points: {second.value_counts().to_dict()}")
    print(f"Best points: {best.value_counts().to_dict()}, in {time.perf_counter() - began:.0f} s")


def measured(name):
    problem = br.load_problem(name)
    with closing(Referees(problem)) as referees:
        return referees.tolerance(None).eps_obj


def wide_gaps(name):
    """Those of the claims of the paper's three solvers that SCIP shows to be above WIDE."""
    problem, gaps = br.load_problem(name), []
    for solver in SOLVERS:
        log = br.run_solver(problem, lower=solver)
        rows = br.referee_log(log, problem, ["scip"], eps_obj=WIDE, history="incumbents")
        gaps += list(rows["gap"][rows["verdict"] == "revoked"])
    return np.array(gaps)


def tolerance():
    """Beyond BOLIB SCIP is slow, so it judges only where a claim could be excused."""
    names, bolib = [name for own in SETS for name in set_members(own)], set_members("all")
    with ProcessPoolExecutor(2) as pool:
        sizes = dict(zip(names, pool.map(measured, names)))
        judged = [name for name in names if name in bolib or sizes[name] > WIDE]
        gaps = dict(zip(judged, pool.map(wide_gaps, judged)))
    quantiles = np.quantile(list(sizes.values()), [0.1, 0.5, 0.9])
    print(f"Tolerances of {len(names)} problems at 10%, 50% and 90%: {quantiles}")
    print("Above 1e-3:", {name: size for name, size in sizes.items() if size > WIDE})
    excused = sum((own <= sizes[name]).sum() for name, own in gaps.items())
    print(f"Excused: {excused} of {sum(map(len, gaps.values()))}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("linear", "tolerance"):
        {"linear": linear, "tolerance": tolerance}[part]()
