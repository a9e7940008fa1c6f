"""The problem as a whole bilevel algorithm sees it: counted, budgeted, and open to claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bilevel_referee.methods.harness import REPEATS_PER_EVALUATION, BudgetSpent, finite
from bilevel_referee.methods.turnstile import Turnstile
from bilevel_referee.problems.problem import Level, Point, Values
from bilevel_referee.solvers.row import Row
from bilevel_referee.solvers.solver import Task


@dataclass(frozen=True)
class Budget:
    """Evaluations for the whole run."""

    upper: int
    lower: int


class CountedProblem:
    """A point asked for twice counts once. A failed evaluation gives +inf throughout."""

    def __init__(self, task: Task, budget_upper: int, lower_per_variable: int) -> None:
        self._task = task
        self.name = task.problem.name
        self.x0, self.y0 = np.array(task.problem.x0), np.array(task.problem.y0)
        # As much as a nested solver may spend: a full lower-level solve for each upper evaluation.
        self.budget = Budget(budget_upper, budget_upper * lower_per_variable * len(self.y0))
        self._seen: dict[Level, dict[tuple[Point, Point], Values]] = {"upper": {}, "lower": {}}
        self._claimed: set[tuple[Point, Point]] = set()
        self._repeats_left = REPEATS_PER_EVALUATION * self.budget.lower
        self._in_turn = Turnstile(self._serve)

    def __deepcopy__(self, memo: object = None) -> Self:
        """There is one count, however many copies a library makes."""
        return self

    @property
    def n_ul(self) -> int:
        return len(self._seen["upper"])

    @property
    def n_ll(self) -> int:
        return len(self._seen["lower"])

    def upper(self, x: Sequence[float], y: Sequence[float]) -> Values:
        """F and G."""
        return self._in_turn("upper", x, y)

    def lower(self, x: Sequence[float], y: Sequence[float]) -> Values:
        """f and g."""
        return self._in_turn("lower", x, y)

    def claim(self, x: Sequence[float], y: Sequence[float]) -> Values:
        """Claim that y is optimal at x, and get F and G.

        It costs an upper evaluation unless the point has had one. A free claim would let the
        history, which keeps the claims that improve F, do the algorithm's search for it.
        """
        return self._in_turn("upper", x, y, claim=True)

    def _serve(
        self, level: Level, x: Sequence[float], y: Sequence[float], claim: bool = False
    ) -> Values:
        try:
            point = self._task.problem.pair(x, y)
        except ValueError as error:  # It is the solver's failure, and no fault of the input.
            raise ValueError(str(error)) from None
        values = self._evaluate(level, point)
        if claim and point not in self._claimed:
            self._claimed.add(point)
            self._task.record(Row(*point, self.n_ul, self.n_ll))
        return values

    def _evaluate(self, level: Level, point: tuple[Point, Point]) -> Values:
        seen = self._seen[level]
        if point in seen:
            self._repeats_left -= 1
            if self._repeats_left < 0:
                raise BudgetSpent
            return seen[point]
        if len(seen) >= getattr(self.budget, level):
            raise BudgetSpent
        values: Values = getattr(self._task.problem, level)(*point)
        seen[point] = values if finite(values) else (math.inf, (math.inf,) * len(values[1]))
        return seen[point]
