"""SciPy's COBYQA (Ragonneau and Zhang): a trust region on quadratic interpolation models."""

import math

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Ending, Evaluate

# COBYQA gives up with these statuses: bounds that no point meets, and an error in linear algebra.
_GAVE_UP = (-1, -2)


def cobyqa(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    radius_init: float,
    radius_min: float,
) -> Ending:
    start = np.clip(start, *bounds.T)
    objective, constraints = evaluate(start.tolist())
    free = bounds[:, 0] < bounds[:, 1]
    if not free.any():
        return Ending()
    # The largest value so far of the objective and of each constraint.
    worst = np.nan_to_num([objective, *constraints], posinf=0.0)

    def values(own: Array) -> Array:
        """A failed evaluation is made to look poor. An infinity would spoil the models."""
        point = start.copy()
        point[free] = own
        objective, constraints = evaluate(point.tolist())
        if objective == math.inf:
            poor: Array = worst + np.maximum(abs(worst), 1)
            return poor
        found = np.array([objective, *constraints])
        np.maximum(worst, found, out=worst)
        return found

    # Each finite bound is a constraint too. With no others, COBYQA need model none.
    general = len(constraints) > int(np.isfinite(bounds).sum())
    result = minimize(
        lambda own: values(own)[0],
        start[free],
        method="COBYQA",
        bounds=Bounds(*bounds[free].T),
        constraints=[NonlinearConstraint(lambda own: values(own)[1:], -np.inf, 0)] * general,
        options={"initial_tr_radius": radius_init, "final_tr_radius": radius_min, "maxfev": budget},
    )
    if result.status in _GAVE_UP:
        return Ending(note=f"COBYQA gave up ({result.message})", aborted=True)
    return Ending()
