"""Finish a polish where differences mislead: at a kink, where f is rounded, or where it fails."""

import math
from contextlib import suppress

import nlopt
import numpy as np

from bilevel_referee.backends.global_search.space import Space
from bilevel_referee.problems.problem import moved

# Above this many variables, Nelder-Mead works on a few at a time, as Rowan's Subplex.
_LARGEST_SIMPLEX = 6


def is_rough(space: Space, may_be_flat: bool = False) -> bool:
    """Whether f is, at the best point. With a tenth of a step, a smooth f bends a hundredth.

    No change at all is the sign of a black box that prints few digits, unless f `may_be_flat`.
    """
    centre, least = space.best, space.least
    if least == math.inf:
        return False
    for index, scale in enumerate(space.scales(centre)):
        value, step = centre[index], 1e-4 * scale
        if space.low[index] <= value - step and value + step <= space.high[index]:
            near = [moved(centre, index, value + share * step) for share in (-1, 1, -0.1, 0.1)]
            space.expect(near)
            rises = [space.evaluate(point)[0] - least for point in near]
            wide, narrow = abs(rises[0] + rises[1]), abs(rises[2] + rises[3])
            is_kinked = narrow > 0.03 * wide + 1e-14 * (abs(least) + step)
            if is_kinked or math.inf in rises or not (may_be_flat or any(rises[2:])):
                return True
    return False


def simplex_search(space: Space) -> None:
    """NLopt's Nelder-Mead from the best point, under the extreme barrier."""
    size = _useful_step(space)
    scales = np.array(space.scales(space.best))
    algorithm = nlopt.LN_NELDERMEAD if len(scales) <= _LARGEST_SIMPLEX else nlopt.LN_SBPLX
    solver = nlopt.opt(algorithm, len(scales))
    solver.set_min_objective(lambda point, gradient: space.barrier(point.tolist()))
    solver.set_lower_bounds(space.low)
    solver.set_upper_bounds(space.high)
    solver.set_initial_step(3 * size * scales)
    solver.set_xtol_abs(1e-13 * scales)
    solver.set_maxeval(space.most_calls)
    # NLopt's errors are harmless: `space` has the best point, and a polish follows.
    with suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
        solver.optimize(np.array(space.best))


def _useful_step(space: Space) -> float:
    """The longest that improves on the best point along some variable, as a share of its scale.

    A simplex that starts much larger spends all its evaluations on shrinking. Along a ridge no
    such step may help, and the simplex starts at a middling size.
    """
    centre, least = space.best, space.least
    for share in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
        for index, scale in enumerate(space.scales(centre)):
            for end in (centre[index] - share * scale, centre[index] + share * scale):
                is_within = space.low[index] <= end <= space.high[index]
                if is_within and space.barrier(moved(centre, index, end)) < least:
                    return share
    return 1e-5
