"""Linear lower levels with whole variables up to 1,000, and their best two points by HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bilevel_referee.files.document import Document
from bilevel_referee.problems.problem_file import problem_from


def linear_level(seed, size):
    """The problem, its best y, and the best y with a higher f. x plays no part in either."""
    rng = np.random.default_rng(seed)
    c, A = -rng.integers(1, 50, size), rng.integers(1, 50, (size // 2, size))
    b = rng.integers(5_000, 30_000, size // 2)

    def best(*more):
        options = {"integrality": 1, "bounds": Bounds(0, 1000), "options": {"mip_rel_gap": 0}}
        return milp(c, constraints=[LinearConstraint(A, ub=b), *more], **options).x.round().tolist()

    def linear(row):
        return " + ".join(f"{value}*y{index}" for index, value in enumerate(row, 1))

    data = {"F": "x1", "f": linear(c), "g": [f"{linear(a)} - {most}" for a, most in zip(A, b)]}
    data |= {"x0": [0], "y0": [0] * size, "y_bounds": [[0, 1000]] * size, "y_integer": True}
    first = best()
    second = best(LinearConstraint(c, lb=c @ first + 0.5))
    return problem_from(Document("linear", data), "linear"), first, second
