"""A solve on noisy values, where a point that is asked for again is a new draw, and counts."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bilevel_referee.methods.counting import Evaluate, Harness, Solve
from bilevel_referee.problems.problem import Point, Values


class NoisyHarness(Harness):
    """Its best point is the feasible one whose draws have the least mean.

    To go by the least draw would undo the work of a method that averages. `seen` gets every draw,
    under its point and then its number.
    """

    def run(self, solve: Solve, rng: np.random.Generator) -> Any:
        self._draws: dict[Point, list[float]] = defaultdict(list)
        try:
            return super().run(solve, rng)
        finally:
            means = {point: sum(own) / len(own) for point, own in self._draws.items()}
            if means and min(means.values()) < math.inf:
                self.best = min(means, key=means.__getitem__)
                self.objective = means[self.best]

    def evaluate(self, point: Sequence[float]) -> Values:
        key = self.key_of(point)
        objective, constraints = values = super().evaluate(key)
        self._seen[*key, self.evaluations] = self._seen.pop(key)
        if max(constraints, default=0) <= 0:
            self._draws[key].append(objective)
        return values


def harness_class(is_noisy: bool) -> type[Harness]:
    return NoisyHarness if is_noisy else Harness


def remembering(evaluate: Evaluate) -> Evaluate:
    """For code that asks at one point for the objective, and then for the constraints or a slope.

    It means one evaluation, and must not get a new draw for each part.
    """
    at: Callable[[Point], Values] = cache(evaluate)
    return lambda point: at(tuple(map(float, point)))
