"""A line search after DFN (Fasano, Liuzzi, Lucidi and Rinaldi), with an exact penalty.

Its bilevel form is after Cesaroni, Liuzzi and Lucidi. Their method too tightens the lower level's
accuracy as it goes, but the rule here is our own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.methods.counting import Evaluate
from bilevel_referee.methods.merit import summed_violation
from bilevel_referee.problems.problem import Point, Values, moved

# A step a must lower the penalised objective by this times a².
_DECREASE = 1e-6
# Once every coordinate's step is below this, other directions join them.
_DENSE_BELOW = 1e-3
# The penalty's first weight, and what it is multiplied by when it proves too light.
_WEIGHT, _WEIGHT_GROWTH, _LARGEST_WEIGHT = 1e3, 1e2, 1e20
_LARGEST_STEP = 1e150

# The point that is this far from another along one direction, cut at the bounds.
Line = Callable[[Point, float], Point]


def line_search(
    evaluate: Evaluate,
    start: Array,
    budget: int,
    rng: np.random.Generator,
    bounds: Array,
    set_accuracy: Callable[[float], None],
    radius_init: float,
    radius_min: float,
    accuracy_factor: float | None,
    accuracy_min: float,
) -> None:
    """Each direction has its own step. With `accuracy_factor` C, the lower level's accuracy is
    max(accuracy_min, C·a²), for the least value that the longest step a has had.
    """
    search = _Search(evaluate, tuple(np.clip(start, *bounds.T).tolist()))
    ranges, n = bounds.tolist(), len(start)
    axes = [_axis(index, *ranges[index]) for index in range(n)]
    steps, dense_steps = [radius_init] * n, [min(radius_init, _DENSE_BELOW)] * n * (n > 1)
    bases, accuracy = _bases(n, rng), math.inf
    while radius_min <= (longest := max(map(abs, steps + dense_steps))) < _LARGEST_STEP:
        if accuracy_factor:
            accuracy = max(accuracy_min, min(accuracy, accuracy_factor * longest**2))
            set_accuracy(accuracy)
        # This is free unless the accuracy has changed. A value that owed something to a coarse
        # solve could otherwise never be beaten.
        search.evaluate_again()
        steps = list(map(search.along, axes, steps))
        if dense_steps and max(map(abs, steps)) < _DENSE_BELOW:
            lines = [_line(direction, ranges) for direction in next(bases)]
            dense_steps = list(map(search.along, lines, dense_steps))
        search.raise_weight(longest)


class _Search:
    def __init__(self, evaluate: Evaluate, point: Point) -> None:
        self._evaluate, self._point = evaluate, point
        self._values: Values = math.inf, ()
        self._weight, self._least = _WEIGHT, math.inf

    def evaluate_again(self) -> None:
        self._values = self._evaluate(self._point)
        self._least = self._penalised(self._values)

    def raise_weight(self, longest_step: float) -> None:
        """When the steps have become short beside the violation that is left."""
        if longest_step < summed_violation(self._values) < math.inf:
            self._weight = min(self._weight * _WEIGHT_GROWTH, _LARGEST_WEIGHT)

    def along(self, line: Line, step: float) -> float:
        """Try the step and then its opposite, and double one that passes for as long as it does.

        Gives the direction's next step: the last that passed, or else half of this one.
        """
        base, level = self._point, self._least
        for length in (step, -step):
            passed = 0.0
            while abs(length) < _LARGEST_STEP and (trial := line(base, length)) != self._point:
                values = self._evaluate(trial)
                value, distance = self._penalised(values), math.dist(trial, base)
                if not value < level - _DECREASE * distance**2:
                    break
                self._point, self._values, self._least = trial, values, value
                passed, length = math.copysign(distance, length), 2 * length
            if passed:
                return passed
        return step / 2

    def _penalised(self, values: Values) -> float:
        return values[0] + self._weight * summed_violation(values)


def _axis(index: int, low: float, high: float) -> Line:
    return lambda point, step: moved(point, index, min(max(point[index] + step, low), high))


def _line(direction: Sequence[float], ranges: Sequence[Sequence[float]]) -> Line:
    return lambda point, step: tuple(
        min(max(value + step * entry, low), high)
        for value, entry, (low, high) in zip(point, direction, ranges)
    )


def _bases(n: int, rng: np.random.Generator) -> Iterator[list[list[float]]]:
    """Orthonormal ones, each led by a direction of a Halton sequence with a random shift."""
    primes = list(islice((k for k in count(2) if all(k % d for d in range(2, k))), n))
    shift = rng.random(n)
    for index in count(1):
        v = (np.array([_radical_inverse(index, base) for base in primes]) + shift) % 1 - 0.5
        v[0] -= np.linalg.norm(v)  # The reflection in this takes the first axis to the direction.
        yield (np.eye(n) - 2 * np.outer(v, v) / (v @ v or 1)).tolist()


def _radical_inverse(index: int, base: int) -> float:
    rest, digit = divmod(index, base)
    return (digit + (_radical_inverse(rest, base) if rest else 0)) / base
