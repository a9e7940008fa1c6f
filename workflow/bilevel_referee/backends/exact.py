"""The applications' own lower-level solvers.

Each gives its response with a bound on how far its f is above the least, which certifies claims. If
that is not down to rounding, the referee has failed, and upholds nothing.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular, solveh_banded
from scipy.optimize import lsq_linear

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Ending, Evaluate
from bilevel_referee.methods.subproblem import LowerLevel
from bilevel_referee.problems.applications import SHRINKAGE, SMOOTHING, Application

# As a share of max(1, |f|).
_LARGEST_GAP = 1e-12
_NEWTON_STEPS = 200


def exact(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    lower_level: LowerLevel,
    report_bound: Callable[[float], None],
) -> Ending:
    problem = lower_level.problem
    assert isinstance(problem, Application)
    x, _ = problem.unshifted(lower_level.x, problem.y0)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            y, gap = _SOLVERS[problem.kind](problem, np.array(x))
    except (ArithmeticError, ValueError):
        return Ending(note="x is too far beyond its bounds", aborted=True)
    f, _ = evaluate((y + problem.shift.y if problem.shift else y).tolist())
    if gap <= _LARGEST_GAP * max(1, abs(f)) < math.inf:
        report_bound(f - max(0, gap))
        return Ending()
    return Ending(note=f"its response may be {gap:.2g} above the least f", aborted=True)


def normal_equations(problem: Application) -> tuple[Array, Array]:
    """A regression's AᵀA and Aᵀb."""
    A = np.zeros((len(problem.samples), problem.n_y))
    for row, entries in zip(A, problem.samples):
        for column, value in entries:
            row[column] = value
    return A.T @ A, A.T @ problem.observed


def _ridge(problem: Application, x: Array) -> tuple[Array, float]:
    """The normal equations."""
    gram, moments = normal_equations(problem)
    matrix = gram + np.diag(np.exp(x))
    y = np.linalg.solve(matrix, moments)
    residual = matrix @ y - moments
    return y, float(residual @ np.linalg.solve(matrix, residual))


def _lasso(problem: Application, x: Array) -> tuple[Array, float]:
    """Through its dual, which is least squares in u with |u| ≤ weight/2, and AᵀA y = Aᵀb − u.

    An active-set method finds which of those bounds hold. The other entries of y are 0.
    """
    (gram, moments), limit = normal_equations(problem), math.exp(x[0]) / 2
    inverse = solve_triangular(np.linalg.cholesky(gram), np.eye(len(gram)), lower=True)
    dual = lsq_linear(
        inverse, inverse @ moments, (-limit, limit), "bvls", tol=1e-15, max_iter=10 * len(gram)
    )
    y, used = np.zeros(len(gram)), dual.active_mask != 0
    y[used] = np.linalg.solve(gram[used][:, used], (moments - limit * dual.active_mask)[used])
    slopes = moments - gram @ y
    u = slopes.clip(-limit, limit)
    residual = inverse @ (slopes - u)
    return y, float(residual @ residual + 2 * (limit * abs(y) - u * y).sum())


def _denoising(problem: Application, x: Array) -> tuple[Array, float]:
    """The primal-dual Newton method of Chan, Golub and Mulet, where p tends to the slopes of the
    smoothed |Dy|. The Hessian of f is at least I, so the gap is at most ‖∇f‖²/2.
    """
    observed, weight = np.array(problem.observed), 10 ** x[0]
    y, p = observed, np.zeros(len(observed) - 1)
    best, least = y, math.inf
    for _ in range(_NEWTON_STEPS):
        jumps = np.diff(y)
        norms = np.hypot(jumps, SMOOTHING)
        pull = np.diff(jumps / norms, prepend=0, append=0)
        gradient = (1 + SHRINKAGE) * y - observed - weight * pull
        gap = float(gradient @ gradient) / 2
        if gap < least:
            best, least = y, gap
        elif least < _LARGEST_GAP * max(1, weight * SMOOTHING):
            break  # Only rounding is left.
        curvatures = (1 - p * jumps / norms) / norms
        links = weight * curvatures
        diagonal = 1 + SHRINKAGE + np.append(links, 0) + np.append(0, links)
        step = solveh_banded([np.append(0, -links), diagonal], -gradient)
        y, p = y + step, (jumps / norms + curvatures * np.diff(step)).clip(-1, 1)
    return best, least


_SOLVERS: dict[str, Callable[[Application, Array], tuple[Array, float]]] = {
    "Ridge": _ridge,
    "Lasso": _lasso,
    "Denoising": _denoising,
}
