"""A projected gradient method on differences along random directions, after Maheshwari et al.

With v on the sphere, x ← project(x − s·g), where g = n·v·(φ(x + hv) − φ(x))/h, and h falls as
k^(−1/4). The step size s is ours: it is divided by the root of the sum of all ‖g‖² so far. So it
falls as k^(−1/2) while the differences keep their size, and does not depend on the units of φ.
"""

import math
from itertools import count

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate
from bilevel_referee.methods.merit import summed_violation
from bilevel_referee.methods.unit_box import UnitBox
from bilevel_referee.problems.problem import Values

# The search stops after this many short moves in a row for each variable, since one may be chance.
_SHORT_MOVES = 5


def zeroth_order(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    box: Array,
    radius_min: float,
    step: float,
    smoothing: float,
) -> None:
    """`step` is the first move as a share of the box's diagonal, and `smoothing` the first h as a
    share of its widths. Only the bounds are projected on: at a point that breaks another
    constraint, φ is the summed violation.
    """
    space = UnitBox(start, bounds, box)
    point, short_moves = space.start, 0
    sound: Array | None = None  # The latest point whose evaluation did not fail.
    # The root of the sum of squares, for the objective and for the violation.
    norms = [0.0, 0.0]

    def at(unit: Array) -> Values:
        return evaluate(space.points(unit).tolist())

    def project(unit: Array) -> Array:
        within: Array = np.minimum(np.maximum(unit, space.low), space.high)
        return within

    for k in count(1):
        here = at(point)
        if short_moves >= _SHORT_MOVES * space.size:
            return
        if here[0] == math.inf:
            point = rng.random(space.size) if sound is None else (point + sound) / 2
            norms = [2 * norm for norm in norms]  # The step was too long.
            continue
        v = rng.standard_normal(space.size)
        v /= math.sqrt(v @ v)
        h = smoothing * k**-0.25
        there, excess = at(project(point + h * v)), summed_violation(here)
        slope = (summed_violation(there) - excess if excess else there[0] - here[0]) / h
        sound = point
        if slope and math.isfinite(slope):
            # One jump in φ, as where the response changes wells, must not stop the search for good.
            norm = norms[excess > 0]
            slope = min(max(slope, -norm), norm) if norm else slope
            norm = norms[excess > 0] = math.hypot(norm, slope)
            point = project(point - step * math.sqrt(space.size) * slope / norm * v)
        move = math.hypot(*((point - sound) * space.widths).tolist())
        short_moves = short_moves + 1 if move < radius_min else 0
