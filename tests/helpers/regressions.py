"""A lasso and a ridge regression as formulas, with optima that come from their own mathematics."""

import numpy as np

from support import lower_level

WEIGHT = 0.2


def regression(penalty, size):
    """The problem at x1 = 1, a y whose f is 15% above the optimum, and the optimum."""
    rng, rows = np.random.default_rng(0), 40
    matrix = rng.normal(size=(rows, size)).round(3)
    target = (matrix[:, :8] @ rng.normal(size=8) + 0.1 * rng.normal(size=rows)).round(3)
    fits = (" + ".join(f"({a})*y{j}" for j, a in enumerate(row, 1)) for row in matrix)
    squares = " + ".join(f"({fit} - ({value}))^2" for fit, value in zip(fits, target))
    term = "abs(y{})" if penalty == "lasso" else "y{}^2/2"
    sizes = " + ".join(term.format(j + 1) for j in range(size))
    problem = lower_level(f"({squares})/{2 * rows} + {WEIGHT}*x1*({sizes})", y0=[0] * size)
    gram, pull = matrix.T @ matrix / rows, matrix.T @ target / rows
    best = np.linalg.solve(gram + WEIGHT * np.eye(size), pull)
    if penalty == "lasso":  # Proximal gradient steps, which converge since f is convex.
        step = 1 / np.linalg.norm(gram, 2)
        for _ in range(20_000):
            moved = best - step * (gram @ best - pull)
            best = np.sign(moved) * np.maximum(np.abs(moved) - step * WEIGHT, 0)
    least = problem.f(problem.x0, best)
    shares = np.linspace(1, 0, 201)
    share = next(share for share in shares if problem.f(problem.x0, share * best) > 1.15 * least)
    return problem, tuple((share * best).tolist()), least
