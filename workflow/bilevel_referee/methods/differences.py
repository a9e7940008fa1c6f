"""The gradient of a level that gives none, from counted evaluations."""

import math
from collections.abc import Sequence

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate, Expect, infinite_if_any
from bilevel_referee.points import MANY

# A step, as a share of max(1, |v|). The upper level needs a wider one, since its values carry the
# error of inexact lower-level solves.
LOWER_STEP, UPPER_STEP = 2.0**-26, 1e-4


def differences(
    evaluate: Evaluate, expect: Expect, bounds: Array, step: float, point: Sequence[float]
) -> Array:
    """Forward ones, or backward ones where a bound or a failure is in the way.

    A fixed variable's entry is 0. All are inf if some variable has no value on either side.
    """
    centre = np.array(point, dtype=float)
    if (here := evaluate(point)[0]) == math.inf:
        return np.full(len(centre), math.inf)
    steps = np.minimum(step * np.maximum(1, abs(centre)), np.ptp(bounds, axis=1) / 2)
    steps[centre + steps > bounds[:, 1]] *= -1

    def beside(index: int, sign: int = 1) -> Sequence[float]:
        other = centre.copy()
        other[index] += sign * steps[index]
        return other  # type: ignore[return-value]

    slopes, free = np.zeros(len(centre)), np.flatnonzero(centre + steps != centre).tolist()
    for number, index in enumerate(free):
        if number % MANY == 0:  # All of them at once would take n² of memory.
            expect(map(beside, free[number : number + MANY]))
        if (there := evaluate(other := beside(index))[0]) == math.inf:
            there = evaluate(other := beside(index, -1))[0]
        slopes[index] = (there - here) / (other[index] - centre[index])
    return infinite_if_any(slopes)
