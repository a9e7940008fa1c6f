"""Turn an answer that breaks a constraint by a hair into one that meets it exactly."""

from collections.abc import Callable

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate

# A point that breaks a constraint by more than this is not just outside it.
LARGEST_VIOLATION = 1e-3
# The most points that a repair evaluates, besides those for the Jacobian.
MOST_TRIALS = 15


def is_feasible(evaluate: Evaluate, point: Array) -> bool:
    objective, constraints = evaluate(point.tolist())
    return objective < np.inf and max(constraints, default=0) <= 0


def repair(evaluate: Evaluate, point: Array, jacobian: Callable[[Array], Array]) -> None:
    """Evaluate points near `point` until one is feasible. `jacobian` is the constraints'.

    A step inward serves where the feasible set has an interior. Where it has none, as with
    equalities, only a point with few binary digits has sums that are exact.
    """
    if is_feasible(evaluate, point):
        return
    objective, found = evaluate(point.tolist())
    constraints = np.array(found)
    if objective == np.inf or constraints.max() > LARGEST_VIOLATION:
        return
    slopes = jacobian(point)
    if np.isfinite(slopes).all():
        noise = np.abs(slopes) @ np.maximum(np.abs(point), 1)
        for depth in (1e-15, 1e-13, 1e-11, 1e-9, 1e-7):
            shortfall = constraints + depth * noise
            near = constraints + 10 * (depth * noise + constraints.max()) > 0
            step = np.linalg.lstsq(slopes[near], -np.maximum(shortfall[near], 0), rcond=1e-10)[0]
            if is_feasible(evaluate, point + step):
                return
            # A step along a tangent falls short of a curved boundary, so go on from its end.
            reached = np.array(evaluate((point + step).tolist())[1])
            if reached.max() < constraints.max() / 2:
                point, constraints = point + step, reached
    for bits in (44, 40, 36, 32, 28, 24, 20, 16, 12, 8):
        if is_feasible(evaluate, np.round(point * 2.0**bits) / 2.0**bits + 0.0):
            return
