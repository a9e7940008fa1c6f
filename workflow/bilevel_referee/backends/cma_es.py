"""CMA-ES (Hansen and Ostermeier) from the library `cmaes`, with feasible points first."""

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.cma import (
    FARTHEST,
    FIRST_STEP,
    covariance,
    draw_generation,
    new_strategy,
    update,
)
from bilevel_referee.methods.counting import Evaluate, Expect, expect_nothing
from bilevel_referee.methods.merit import merit
from bilevel_referee.methods.unit_box import UnitBox


def cma_es(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    radius_min: float,
    population: float | None,
    expect: Expect = expect_nothing,
) -> None:
    """One run with no restart, until no variable's standard deviation is above radius_min.

    A point beyond a bound is evaluated on that bound.
    """
    space = UnitBox(start, bounds, box)
    evaluate(space.points(space.start).tolist())
    if not space.size:
        return
    size = int(population) if population else None
    strategy = new_strategy(space.start, FIRST_STEP, rng, population_size=size)
    while radius_min <= (np.sqrt(covariance(strategy).diagonal()) * space.widths).max() < FARTHEST:
        units = draw_generation(strategy).clip(space.low, space.high)
        expect(points := space.points(units).tolist())
        update(strategy, units, [merit(evaluate(point)) for point in points])
