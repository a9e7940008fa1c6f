"""Quadratic models of an objective and its constraints, and their minimisation in a box."""

from contextlib import suppress
from dataclasses import dataclass

import nlopt
import numpy as np

from bilevel_referee.arrays import Array

_RIDGE = 1e-13


@dataclass(frozen=True)
class Models:
    """mᵢ(s) = value[i] + gradient[i]·s + ½ sᵀ Hᵢ s. Model 0 is the objective's.

    `hessian` has the matrices Hᵢ one below the other, since one flat product is several times
    quicker than a stack of small ones.
    """

    value: Array
    gradient: Array
    hessian: Array

    def at(self, step: Array) -> tuple[Array, Array]:
        """The value and the gradient of every model."""
        gradient = self.gradient
        slope = self.hessian.dot(step).reshape(gradient.shape)
        slope += gradient
        value = (gradient + slope).dot(step)
        value *= 0.5
        value += self.value
        return value, slope


def fit(steps: Array, values: Array, centre: Array) -> Models:
    """Models through `centre` at 0 and `values` at `steps`, each scaled to vary by about 1.

    With too few points they have the Hessian of least Frobenius norm, and with too many they
    are a least-squares fit (Conn and Le Digabel, 2013). One system with a small ridge gives both.
    Each equation is divided by the length of its step, so that near points weigh the most.
    """
    count, n = steps.shape
    lengths = np.sqrt((steps * steps).sum(axis=1))[:, None]
    units = steps / lengths
    slopes = (values - centre) / lengths
    scale = np.abs(slopes).max(axis=0)
    scale[scale == 0] = 1
    system = np.zeros((count + n, count + n))
    system[:count, :count] = (steps @ steps.T) * (units @ units.T)
    system[:count, count:] = units
    system[count:, :count] = units.T
    diagonal = system.reshape(-1)[:: count + n + 1]
    diagonal[:count] += _RIDGE
    diagonal[count:] -= _RIDGE
    right = np.zeros((count + n, len(centre)))
    right[:count] = slopes / scale
    solution = np.linalg.solve(system, right)
    outer = (steps[:, :, None] * units[:, None, :]).reshape(count, n * n)
    hessian = (2 * solution[:count].T @ outer).reshape(-1, n)
    return Models(centre / scale, solution[count:].T.copy(), hessian)


def minimise(models: Models, reach: float) -> Array:
    """A local minimiser within ‖s‖∞ ≤ reach: of the constrained models, or of their violation.

    The violation is what is minimised if the centre is infeasible.
    """
    n = models.gradient.shape[1]
    centre_objective, *centre_constraints = models.value.tolist()
    phase_one = max(centre_constraints, default=0.0) > 0.0
    last = b""
    value, slope = models.value, models.gradient
    at = models.at

    def objective(step: Array, gradient: Array) -> float:
        nonlocal last, value, slope
        point = step.tobytes()
        if point != last:  # SLSQP asks again at a point when it needs the gradient there.
            last = point
            value, slope = at(step)
        if phase_one:
            excess = np.maximum(value[1:], 0)
            if gradient.size:
                gradient[...] = excess @ slope[1:]
            return float(excess @ excess / 2)
        if gradient.size:
            gradient[...] = slope[0]
        return float(value.item(0) - centre_objective)

    def constraints(result: Array, step: Array, jacobian: Array) -> None:
        # SLSQP asks for the constraints straight after the objective, at the same point.
        result[...] = value[1:]
        if jacobian.size:
            jacobian[...] = slope[1:]

    solver = nlopt.opt(nlopt.LD_SLSQP, n)
    solver.set_min_objective(objective)
    if len(value) > 1 and not phase_one:
        solver.add_inequality_mconstraint(constraints, np.full(len(value) - 1, 1e-10))
    solver.set_lower_bounds(-reach)
    solver.set_upper_bounds(reach)
    solver.set_xtol_abs(1e-8)
    solver.set_maxeval(12)
    with suppress(nlopt.RoundoffLimited, nlopt.exception, RuntimeError):
        solver.optimize(np.zeros(n))
    return np.frombuffer(last).copy() if last else np.zeros(n)
