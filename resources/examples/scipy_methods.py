"""Two of SciPy's methods, wrapped. A point asked for twice counts once, so the objective and
the constraints can each call `evaluate`."""

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize


def constraints_of(evaluate, start):
    if not evaluate(start)[1]:
        return ()
    return [NonlinearConstraint(lambda point: evaluate(point)[1], -np.inf, 0)]


def cobyqa(evaluate, start, budget, rng):
    """A trust-region method."""
    minimize(
        lambda point: evaluate(point)[0],
        start,
        method="COBYQA",
        constraints=constraints_of(evaluate, start),
        options={"initial_tr_radius": 1.0, "final_tr_radius": 1e-6, "maxfev": budget},
    )


def evolution(evaluate, start, budget, rng, box):
    """A population method. It names `box`, and so is told where to sample."""
    differential_evolution(
        lambda point: evaluate(point)[0],
        box,
        constraints=constraints_of(evaluate, start),
        x0=np.clip(start, *box.T),
        popsize=5,
        tol=0,
        polish=False,
        rng=rng,
    )
