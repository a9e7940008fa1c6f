"""Two of SciPy's methods as upper methods that can tighten the lower level's accuracy.

Neither can forget a value that it got from a coarse solve. So each runs in stages, from the best x
so far, and with steps that are ten times shorter in each. With `accuracy_factor` C, a stage that
begins with the step a has the accuracy C·a².
"""

import numpy as np
from scipy.optimize import minimize

STEPS = 1, 1e-1, 1e-2, 1e-3


def in_stages(stage, evaluate, start, set_accuracy, accuracy_factor):
    for step in STEPS:
        if accuracy_factor:
            set_accuracy(accuracy_factor * step**2)
        start = stage(lambda x: evaluate(x)[0], start, step).x


def cobyqa(evaluate, start, budget, rng, bounds, set_accuracy, accuracy_factor=None):
    def stage(F, x, step):
        options = {"initial_tr_radius": step, "final_tr_radius": step / 10}
        return minimize(F, x, method="COBYQA", bounds=bounds, options=options)

    in_stages(stage, evaluate, start, set_accuracy, accuracy_factor)


def nelder_mead(evaluate, start, budget, rng, bounds, set_accuracy, accuracy_factor=None):
    def stage(F, x, step):
        inward = np.where(x + step > bounds[:, 1], -step, step)
        simplex = [x, *(x + np.diag(inward))]
        options = {"initial_simplex": simplex, "xatol": step / 10, "fatol": np.inf}
        return minimize(F, x, method="Nelder-Mead", bounds=bounds, options=options)

    in_stages(stage, evaluate, start, set_accuracy, accuracy_factor)
