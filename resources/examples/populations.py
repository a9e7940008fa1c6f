"""pycma and pymoo, wrapped. Each hands `evaluate` a whole generation, which can use every core.

They need `pip install cma pymoo`.
"""

import numpy as np


def pycma(evaluate, start, budget, rng, box, population=16):
    """CMA-ES on two or more variables. Feasible points come first, and the others by violation."""
    import cma

    options = {"popsize": population, "bounds": box.T.tolist(), "verbose": -9}
    options["seed"] = int(rng.integers(1, 2**31))
    strategy = cma.CMAEvolutionStrategy(np.clip(start, *box.T), np.ptp(box) / 4, options)
    while not strategy.stop():
        points = strategy.ask()
        objectives, constraints = evaluate(points)
        violations = np.maximum(constraints, 0).sum(axis=1)
        penalties = 1e20 * (1 + np.minimum(violations, 1e20))
        strategy.tell(points, np.where(violations > 0, penalties, objectives).tolist())


def pymoo(evaluate, start, budget, rng, box, population=16):
    """Differential evolution."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Level(Problem):
        def _evaluate(self, points, out):
            out["F"], constraints = evaluate(points)
            out["G"] = constraints.max(axis=1, initial=0)

    level = Level(n_var=len(start), n_ieq_constr=1, xl=box[:, 0], xu=box[:, 1])
    minimize(level, DE(pop_size=population), ("n_eval", budget), seed=int(rng.integers(2**31)))
