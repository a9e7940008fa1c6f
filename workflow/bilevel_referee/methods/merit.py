"""How far an evaluation is from feasible, and one number by which to compare evaluations."""

import math
from collections.abc import Sequence

from bilevel_referee.problems.problem import Values

# Below this, the objective plays no part in our searches until they meet the constraints. A larger
# one can still steer them, by counting as a failure or by overflowing a model.
LARGEST_OBJECTIVE = 1e100
# Libraries square these numbers, which must not overflow.
_LARGEST_VIOLATION = 1e40
_FAILED = 1e150


def violation(constraints: Sequence[float]) -> float:
    """The norm of the constraints' positive parts. Unlike its square, it cannot underflow."""
    return math.hypot(*[value for value in constraints if value > 0.0])


def violation_of(values: Values) -> float:
    """It is inf for a failed evaluation."""
    return violation(values[1]) if values[0] < math.inf else math.inf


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
