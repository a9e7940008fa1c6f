"""Make Ipopt minimise where there are as many equalities as variables.

Ipopt takes such a problem for a system of equations: it ignores the objective, and reports success
at any solution. That is wrong if some equalities follow from the others, as in a transport problem.
"""

from typing import Any

import numpy as np

from bilevel_referee.arrays import Array


class WithSpareVariables:
    """A model's callbacks, with `count` more variables z that only add ‖z‖²/2 to the objective."""

    def __init__(self, model: Any, count: int) -> None:
        self._model, self._n, self._count = model, len(model.start), count
        self.rows, self.equalities = model.rows, model.equalities
        self.intermediate = model.intermediate
        self.start = np.append(model.start, np.zeros(count))
        self.low = np.append(model.low, np.full(count, -np.inf))
        self.high = np.append(model.high, np.full(count, np.inf))

    def objective(self, point: Array) -> float:
        own, spare = np.split(point, [self._n])
        return float(self._model.objective(own) + spare @ spare / 2)

    def gradient(self, point: Array) -> Array:
        return np.append(self._model.gradient(point[: self._n]), point[self._n :])

    def constraints(self, point: Array) -> Array:
        return np.asarray(self._model.constraints(point[: self._n]))

    def jacobian(self, point: Array) -> Array:
        own = self._model.jacobian(point[: self._n]).reshape(-1, self._n)
        return np.pad(own, ((0, 0), (0, self._count))).ravel()

    def hessian(self, point: Array, multipliers: Array, factor: float) -> Array:
        """Its lower triangle, row by row, so the spare variables' rows come last."""
        own = self._model.hessian(point[: self._n], multipliers, factor)
        rows, columns = np.tril_indices(len(point))
        return np.append(own, factor * (rows == columns)[len(own) :])
