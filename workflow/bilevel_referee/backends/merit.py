"""One number for each evaluation, for the methods that only compare points."""

import math

from bilevel_referee.methods.counting import LARGEST_OBJECTIVE
from bilevel_referee.problems.problem import Values

# Libraries square these numbers, which must not overflow.
_LARGEST_VIOLATION = 1e40
_FAILED = 1e150


def summed_violation(values: Values) -> float:
    """It is inf for a failed evaluation."""
    objective, constraints = values
    if objective == math.inf:
        return math.inf
    return sum([value for value in constraints if value > 0.0])


def merit(values: Values) -> float:
    """Feasible points come first, by their objective. The others follow by summed violation."""
    excess = summed_violation(values)
    if not excess:
        return max(-LARGEST_OBJECTIVE, min(values[0], LARGEST_OBJECTIVE))
    if excess == math.inf:
        return _FAILED
    return LARGEST_OBJECTIVE * (2 + min(excess, _LARGEST_VIOLATION))
