"""Gaussian processes with a Matérn 5/2 kernel, for several functions known at the same points."""

import math

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from bilevel_referee.arrays import Array

# The noise that is assumed, as a share of the variance. It only keeps the factors sound.
_NUGGET = 1e-10
# The length scales that are tried, for points in the unit box.
_LENGTHS = 2.0 ** np.arange(-5, 4)


def matern(first: Array, second: Array, length: float) -> Array:
    r = cdist(first, second) * (math.sqrt(5) / length)
    correlations: Array = (1 + r + r * r / 3) * np.exp(-r)
    return correlations


class GaussianProcess:
    """`values` has a column for each function, whose prior mean is that column's mean.

    They share one length scale. The variance is that of greatest likelihood for the first.
    """

    def __init__(self, points: Array, values: Array, length: float) -> None:
        self._points, self._length = points, length
        correlations = matern(points, points, length) + _NUGGET * np.eye(len(points))
        self._factor = cholesky(correlations, lower=True, check_finite=False)
        self._prior = values.mean(axis=0)
        self._whitened = self._whiten(values - self._prior)
        self._variance = float(np.mean(self._whitened[:, 0] ** 2))

    @property
    def misfit(self) -> float:
        """Minus the first function's log likelihood, up to a constant."""
        spread = len(self._points) / 2 * math.log(max(self._variance, 1e-300))
        return spread + float(np.log(self._factor.diagonal()).sum())

    def predict(self, points: Array) -> tuple[Array, Array]:
        """At each point, the mean of every function and the standard deviation of the first."""
        weights = self._whiten(matern(self._points, points, self._length))
        unexplained = np.maximum(1 - (weights * weights).sum(axis=0), 0)
        return self._prior + weights.T @ self._whitened, np.sqrt(self._variance * unexplained)

    def _whiten(self, columns: Array) -> Array:
        whitened: Array = solve_triangular(self._factor, columns, lower=True, check_finite=False)
        return whitened


def likeliest_length(points: Array, values: Array) -> float:
    return float(min(_LENGTHS, key=lambda length: GaussianProcess(points, values, length).misfit))
