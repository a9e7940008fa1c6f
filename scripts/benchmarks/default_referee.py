"""Measure the defaults against two truths that they do not use.

    python scripts/benchmarks/default_referee.py [linear] [tolerance]

linear: The second-best points of 50 linear lower levels with whole variables, by HiGHS.
tolerance: The claims on the shipped problems that SCIP shows to be false by over 1e-3.
"""

import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TQDM_DISABLE", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import numpy as np
import pandas as pd

import bilevel_referee as br
from bilevel_referee.problems.catalogue import set_members
from false_claims import SOLVERS
from linear_levels import linear_level

SETS = "all", "smd-5", "tp", "pmm", "mixed-integer"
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


def excused(name):
    """The problem's tolerance, and the gaps of the paper's three solvers that are above WIDE."""
    problem, gaps = br.load_problem(name), []
    with warnings.catch_warnings(action="ignore"):
        for solver in SOLVERS:
            log = br.run_solver(problem, lower=solver)
            rows = br.referee_log(log, problem, ["scip"], eps_obj=WIDE, history="incumbents")
            gaps += list(rows["gap"][rows["verdict"] == "revoked"])
        own = br.referee_log(log, problem, strategy="end-point")
    return own["eps_obj"].max(), np.array(gaps)


def tolerance():
    names = [name for own in SETS for name in set_members(own)]
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(names, pool.map(excused, names)))
    missed = {name: int((gaps <= eps).sum()) for name, (eps, gaps) in found.items()}
    total, sizes = sum(len(gaps) for _, gaps in found.values()), [e for e, _ in found.values()]
    print(
        f"Tolerances on {len(names)} problems: 10%, median, 90%:",
        np.nanquantile(sizes, [0.1, 0.5, 0.9]),
    )
    print(f"Excused: {sum(missed.values())} of {total}", {k: n for k, n in missed.items() if n})


if __name__ == "__main__":
    for part in sys.argv[1:] or ("linear", "tolerance"):
        {"linear": linear, "tolerance": tolerance}[part]()
