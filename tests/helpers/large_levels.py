"""Large lower levels with solutions that owe nothing to our referees, and claims of known gaps.

The set `learning` lends only its data. Its functions are written again here, and scikit-learn and
Newton's method solve them.
"""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import brentq, minimize
from scipy.sparse.linalg import spsolve
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

# A problem of `learning` as a user's file, with only what the last lines add to F, f and a start.
AS_A_FILE = """
from bilevel_referee.problems.learning import {kind}
model = {kind}({n})
x0, y0 = model.x0, model.y0
F, f, grad_f = model.F, model.f, model.grad_f
"""
# Its solution is a − x, cut at the bounds, of which a third hold. Its curvatures are 1 to `steep`.
QUADRATIC = """
import numpy as np
n, steep = {n}, {steep}
a, c = np.random.RandomState(0).uniform(-1.5, 1.5, n), np.geomspace(1, steep, n)
x0, y0 = [0.6], np.zeros(n)
{bounds}
def F(x, y): return (x[0] - 0.3) ** 2 + np.mean(y) ** 2
def f(x, y): return c @ (y - a + x[0]) ** 2 / 2
def grad_f(x, y): return c * (y - a + x[0])
"""


def quadratic(n, steep=100, bounded=True):
    """The file's text, and its solution as a function of x."""
    text = QUADRATIC.format(n=n, steep=steep, bounds="y_bounds = [[-1, 1]] * n" * bounded)
    a, limit = np.random.RandomState(0).uniform(-1.5, 1.5, n), 1 if bounded else np.inf
    return text, lambda x: (a - x[0]).clip(-limit, limit)


def solution(problem, x):
    """That of a problem of `learning`."""
    x = np.array(x)
    if problem.kind == "TotalVariation":
        return _denoised(problem.model.noisy, *10**x)
    rows, n = problem.model.training, problem.n_y
    if problem.kind == "Logistic":
        penalties, weights = np.resize(10**x, n), np.ones(len(rows))
    else:
        penalties, weights = np.full(n, 3e-3), np.repeat(expit(x), len(rows) // 4)
    # The rows have their labels multiplied in, and scikit-learn needs two classes.
    labels = np.resize([1, -1], len(rows))
    features = rows * labels[:, None] / np.sqrt(penalties)
    # The solution lies in the span of the samples.
    basis, reduced = np.linalg.qr(features.T)
    fit = LogisticRegression(
        C=1 / len(rows), fit_intercept=False, solver="newton-cholesky", tol=1e-13
    )
    with warnings.catch_warnings(action="ignore"):  # It warns when only rounding is left.
        fit.fit(reduced.T, labels, sample_weight=weights)
    return basis @ fit.coef_[0] / np.sqrt(penalties)


@cache
def _differences(height, width):
    def along(count):
        return sparse.diags([np.append(-np.ones(count - 1), 0), np.ones(count - 1)], [0, 1])

    down, across = (
        sparse.kron(along(height), sparse.eye(width)),
        sparse.kron(sparse.eye(height), along(width)),
    )
    return down.tocsr(), across.tocsr()


def _denoised(noisy, alpha, nu):
    """By the primal-dual Newton method, on sparse matrices."""
    (D, A), data = _differences(*noisy.shape), noisy.ravel()
    y, p, q = data, 0 * data, 0 * data
    for _ in range(100):
        d, a = D @ y, A @ y
        norms = np.sqrt(d**2 + a**2 + nu**2)
        gradient = y - data + alpha * (D.T @ (d / norms) + A.T @ (a / norms))
        if np.linalg.norm(gradient) < 1e-10:
            return y
        along = sparse.diags(d / norms) @ D + sparse.diags(a / norms) @ A
        of_p, of_q = (
            sparse.diags(1 / norms) @ (M - sparse.diags(v) @ along) for M, v in ((D, p), (A, q))
        )
        step = spsolve((sparse.eye(len(y)) + alpha * (D.T @ of_p + A.T @ of_q)).tocsc(), -gradient)
        y, p, q = y + step, d / norms + of_p @ step, a / norms + of_q @ step
        p, q = np.array([p, q]) / np.maximum(1, np.hypot(p, q))
    raise AssertionError("Newton's method did not converge")


def scipy_path(problem, x, **options):
    """The points at which SciPy's L-BFGS-B evaluates f and its gradient, from y0, with their f."""
    path = []

    def both(y):
        path.append((problem.f(x, y), y.copy()))
        return path[-1][0], problem.grad_f(x, y)

    bounds = problem.y_bounds if problem.n_constraints("lower") else None
    minimize(both, problem.y0, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return path


def with_gap(problem, x, best, towards, gap):
    """The point between `best` and `towards` whose f is that far above the least, or `towards`."""
    least, (low, high) = problem.f(x, best), np.transpose(problem.y_bounds)

    def at(share):
        return (best + share * (towards - best)).clip(low, high)

    def excess(share):
        return problem.f(x, at(share)) - least - gap

    return at(brentq(excess, 0, 1, xtol=1e-300, rtol=1e-4) if excess(1) > 0 else 1)


def claims_at(problem, x, best, gaps, rng):
    """A y for each gap. In turn it is off at random, as by an early stop, or in one entry."""
    least, path = problem.f(x, best), scipy_path(problem, x, ftol=0, gtol=0, maxiter=3000)
    for index, gap in enumerate(gaps):
        early = [y for f, y in path if f - least >= gap]
        if index % 3 == 1 and early:
            towards = early[-1]
        else:
            towards = best + 10 * rng.standard_normal(len(best))
        if index % 3 == 2:
            towards = best.copy()
            entry = rng.integers(len(best))
            towards[entry] -= 100 * (np.sign(best[entry]) or 1)
        yield with_gap(problem, x, best, towards, gap) if gap else best


def log_of(points):
    counts = range(1, len(points) + 1)
    xs, ys = zip(*points)
    return pd.DataFrame({"x": map(list, xs), "y": ys, "n_ul": counts, "n_ll": counts})
