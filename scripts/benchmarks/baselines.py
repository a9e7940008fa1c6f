"""The figures of docs/baselines.md, in four minutes on one core."""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import numpy as np

from bilevel_referee import load_problem
from support import bl_cma_es, error_left

METHODS = ("line-search", "cobyqa", "zeroth-order", "bayes", "de", "cma-es")


def smooth_problems():
    print("The error left after 120 upper evaluations: the median and the worst")
    solvers = [((name, "cs"), 30) for name in METHODS] + [((name, name), 5) for name in METHODS]
    for solver, count in [*solvers, ("bl-cma-es", 30)]:
        left = [error_left(solver, seed) for seed in range(count)]
        print(f"{solver!s:34}{count:3} problems {np.median(left):8.0e} {max(left):8.0e}")


def smd_problems():
    print("BL-CMA-ES: of ten runs, those that reach |F| < 1e-6, and their mean evaluations")
    for problem in (load_problem(f"SMD{number}") for number in range(1, 7)):

        def solved(row, problem=problem):
            return row.answer and abs(problem.F(row.x, row.y)) < 1e-6

        ends = [bl_cma_es(problem, seed, 2500, 83, until=solved)[-1] for seed in range(10)]
        counts = [(row.n_ul, row.n_ll) for row in ends if solved(row)]
        print(problem.name, len(counts), *np.mean(counts, axis=0).round())


if __name__ == "__main__":
    smooth_problems()
    smd_problems()
