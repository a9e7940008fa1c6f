"""The steps of CMA-ES by the library `cmaes`, for every search of ours that is built on it."""

from typing import Any

import numpy as np
from cmaes import CMA

from bilevel_referee.arrays import Array

# The first step size σ, as a share of the box.
FIRST_STEP = 0.3
# The library overflows beyond 1e32, which only an unbounded objective gets near.
FARTHEST = 1e20
_WORST_CONDITION = 1e15


def new_strategy(
    mean: Array, step: float, rng: np.random.Generator, active: bool = True, **options: Any
) -> CMA:
    """An `active` one also narrows its covariance along the worse half of each generation.

    It is given no bounds, since it would draw a point up to 100 times to get within them.
    """
    strategy = CMA(mean, step, n_max_resampling=0, seed=int(rng.integers(2**32)), **options)
    if not active:
        strategy._weights = np.maximum(strategy._weights, 0)
    return strategy


def draw_generation(strategy: CMA) -> Array:
    return np.array([strategy.ask() for _ in range(strategy.population_size)])


def update(strategy: CMA, points: Array, merits: list[float]) -> None:
    """Learn from a generation.

    At a bound or along an equality, C would become singular, and the library would divide by 0.
    """
    strategy.tell(list(zip(points, merits)))
    strategy._C.flat[:: strategy.dim + 1] += strategy._C.trace() / _WORST_CONDITION


def step_size(strategy: CMA) -> float:
    """σ. The library has no public name for it, C or the weights, so its version is capped."""
    return float(strategy._sigma)


def covariance(strategy: CMA) -> Array:
    """σ²C, that of its next points."""
    matrix: Array = step_size(strategy) ** 2 * strategy._C
    return matrix
