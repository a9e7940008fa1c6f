"""Search each problem of `learning` for its best x at the usual sizes, into problems/learning.csv.

Each response is scikit-learn's or that of Newton's method, so no referee of ours has a part in it.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from bilevel_referee.problems.learning import FAMILY, learning_problem
from large_levels import solution
from table_file import replace_table

TABLE = Path(__file__).resolve().parents[2] / "problems" / "learning.csv"
SIZES = (100, 300, 1000, 3000, 10_000)
SAMPLE, STARTS = 32, 2


def best_row(name: str) -> list[object]:
    """A Sobol sample of the bounds, and then L-BFGS-B on central differences from its best."""
    problem = learning_problem(name)
    scale = problem.F(problem.x0, problem.y0)

    def F(x: np.ndarray) -> float:
        return problem.F(x, solution(problem, x)) / scale

    sample = qmc.scale(
        qmc.Sobol(problem.n_x, seed=0).random(SAMPLE), *np.transpose(problem.x_bounds)
    )
    options = {"ftol": 1e-12, "gtol": 1e-8, "finite_diff_rel_step": 1e-4}
    found = (
        minimize(
            F, start, method="L-BFGS-B", jac="3-point", bounds=problem.x_bounds, options=options
        )
        for start in sorted(sample, key=F)[:STARTS]
    )
    x = tuple(min(found, key=lambda result: result.fun).x.tolist())
    y = solution(problem, x)
    return [name, problem.F(x, y), problem.f(x, y), x]


if __name__ == "__main__":
    names = [f"{kind}-n{size}" for kind in FAMILY for size in SIZES]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(best_row, names))
    replace_table(TABLE, ("instance", "F", "f", "x"), rows)
