"""SciPy's differential evolution (Storn and Price), as rand/1/bin with feasible points first."""

from contextlib import suppress

import numpy as np
from scipy import optimize

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate, Expect, expect_nothing
from bilevel_referee.methods.merit import merit
from bilevel_referee.methods.unit_box import UnitBox

# With no `weight`, each generation draws one from this range.
_WEIGHTS = (0.5, 0.7)
# With no `population`, it has ten for each variable within these limits. It has fewer, down to the
# first limit, if the budget would not allow this many generations.
_FEWEST, _MOST, _GENERATIONS = 8, 50, 40


class _Converged(Exception):
    """Ends SciPy's search from within a callback."""


def differential_evolution(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    radius_min: float,
    population: float | None,
    weight: float | None,
    crossover: float,
    expect: Expect = expect_nothing,
) -> None:
    """It stays in the box, and stops when a generation's points are within radius_min."""
    space = UnitBox(start, bounds, box)
    if not space.size:
        evaluate(space.points(space.start).tolist())
        return
    size = int(population or max(_FEWEST, min(10 * space.size, _MOST, budget // _GENERATIONS)))

    def merits(columns: Array) -> list[float]:
        points = space.points(columns.T)
        expect(rows := points.tolist())
        found = [merit(evaluate(point)) for point in rows]
        if np.ptp(points, axis=0).max() < radius_min:
            raise _Converged
        return found

    with suppress(_Converged):
        optimize.differential_evolution(
            merits,
            [(0, 1)] * space.size,
            strategy="rand1bin",
            init=space.sample(size, rng),
            mutation=weight or _WEIGHTS,
            recombination=crossover,
            maxiter=budget,
            # Equal values, as where every evaluation fails, must not pass for convergence.
            tol=0,
            atol=-1,
            polish=False,
            updating="deferred",
            vectorized=True,
            rng=int(rng.integers(2**32)),
        )
