"""Search each application for its best x at the usual sizes, into problems/applications.csv.

Each response is that of the application's own solver, so every point is admissible.
"""

import os
from pathlib import Path

# The matrices are small, and more threads make the search many times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from bilevel_referee.backends.exact import normal_equations
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.applications import FAMILY, Application, application
from bilevel_referee.problems.problem import Point
from table_file import replace_table

TABLE = Path(__file__).resolve().parents[2] / "problems" / "applications.csv"
SIZES = (10, 20, 40, 100, 200)
GRID, STARTS = 1401, 30


def response(problem: Application, x: Point) -> Point:
    found = respond(problem, find_method("exact"), x, problem.y0)
    assert not (found.aborted or found.failure), found
    return found.y


def best_weight(problem: Application) -> Point:
    """For one upper variable: a grid, and then Brent's method between the best's neighbours."""

    def F(x: float) -> float:
        return problem.F([x], response(problem, (float(x),)))

    grid = np.linspace(*problem.x_bounds[0], GRID)
    best = int(np.argmin([F(x) for x in grid]))
    between = grid[max(best - 1, 0)], grid[min(best + 1, GRID - 1)]
    return (float(minimize_scalar(F, bounds=between, options={"xatol": 1e-12}).x),)


def best_weights(problem: Application) -> Point:
    """For ridge: L-BFGS-B from random starts, with the gradient of F through the response."""
    n, (gram, moments) = problem.n_y, normal_equations(problem)

    def slope(y: np.ndarray) -> np.ndarray:
        """That of F in y. F is quadratic, so these differences are exact."""
        F = [problem.F(problem.x0, y + step) for step in np.vstack([np.eye(n), -np.eye(n)])]
        return np.subtract(F[:n], F[n:]) / 2

    origin = slope(np.zeros(n))
    hessian = np.array([slope(unit) - origin for unit in np.eye(n)])

    def with_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        matrix = gram + np.diag(np.exp(x))
        y = np.linalg.solve(matrix, moments)
        return problem.F(x, y), -np.exp(x) * y * np.linalg.solve(matrix, origin + hessian @ y)

    starts = np.random.default_rng(0).uniform(-3, 5, (STARTS, n))
    options = {"ftol": 0, "gtol": 1e-12, "maxiter": 1500}
    found = (
        minimize(with_gradient, start, jac=True, bounds=problem.x_bounds, options=options)
        for start in starts
    )
    return tuple(min(found, key=lambda result: result.fun).x.tolist())


def best_row(name: str) -> list[object]:
    problem = application(name)
    x = best_weight(problem) if problem.n_x == 1 else best_weights(problem)
    y = response(problem, x)
    return [name, problem.F(x, y), problem.f(x, y), x]


if __name__ == "__main__":
    names = [f"{kind}-n{size}" for kind in FAMILY for size in SIZES]
    replace_table(TABLE, ("instance", "F", "f", "x"), list(map(best_row, names)))
