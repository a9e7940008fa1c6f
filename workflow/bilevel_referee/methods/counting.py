"""Run a method: count its evaluations, stop it at its budget, and remember its best point."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.integers import Integer, rounded
from bilevel_referee.problems.problem import Evaluator, Point, Values, crash_causes, finite

Evaluate = Callable[[Sequence[float]], Values]
Solve = Callable[..., Any]
OnBest = Callable[[Point, int], None]

# A repeated point is free, so a method that only repeats itself would never meet its budget.
REPEATS_PER_EVALUATION = 100
# Below this, the objective plays no part in our searches until they meet the constraints. A larger
# one can still steer them, by counting as a failure or by overflowing a model.
LARGEST_OBJECTIVE = 1e100


class BudgetSpent(BaseException):
    """Stops a method. It is no Exception, so that `except Exception` does not swallow it."""


def lower_function(
    lower: Evaluator, x: Point, slack: tuple[float, ...], crashes: list[str] | None = None
) -> Callable[[Point], Values]:
    """y ↦ (f, g − slack) at this x. The cause of each crash is added to `crashes`."""

    def relaxed(y: Point) -> Values:
        f, g = values = lower(x, y)
        if crashes is not None:
            crashes.extend(crash_causes(values))
        return f, tuple(map(operator.sub, g, slack))

    return relaxed if any(slack) or crashes is not None else partial(lower, x)


@dataclass(frozen=True)
class LowerLevel:
    """The lower level at one x, for the methods that read formulas.

    It is: minimise f(x, y) with g(x, y) ≤ slack. `evaluate` returns g − slack as the
    constraints. `charge(n)` counts other work, such as derivatives, as n evaluations.
    `on_best` is as for a Harness. A method that searches without `evaluate` tells it of its points,
    so that they outlast its time limit.
    `fixed` has the variables that Ipopt must leave as they are, when it polishes a whole point.
    """

    problem: FormulaProblem
    x: Point
    slack: tuple[float, ...]
    charge: Callable[[int], None]
    on_best: OnBest | None = None
    fixed: Integer = ()

    @cached_property
    def relaxed(self) -> Callable[[Point], Values]:
        """y ↦ (f, g − slack), uncounted."""
        return lower_function(self.problem.lower, self.x, self.slack)


@dataclass(frozen=True)
class Ending:
    """How a built-in method ended. One that has nothing to say returns None instead.

    bound: A lower bound on f, from a global method.
    note: Why there is no bound or it proves nothing, or why the library stopped.
    aborted: The library stopped on an error of its own, so its best point upholds nothing.
    timed_out: A clock stopped it, so another attempt may get further.
    """

    bound: float | None = None
    note: str = ""
    aborted: bool = False
    timed_out: bool = False


def too_few_for_a_step(budget: int) -> Ending:
    note = f"its budget of {budget} evaluations leaves it no step: raise the budget"
    return Ending(note=note, aborted=True)


def violation(constraints: Sequence[float]) -> float:
    """The norm of the constraints' positive parts. Unlike its square, it cannot underflow."""
    return math.hypot(*[value for value in constraints if value > 0.0])


class Harness:
    """One solve. The best point is the feasible one of least objective, else the least violating.

    A failed evaluation reaches the method as +inf in the objective and in every constraint.
    A caller that wants the evaluated points gives an empty dictionary as `seen`.
    With a `limit` below the budget, the method is stopped there untold, and `cut_short` is set.
    `on_best` is told each new best point, and the evaluations so far.
    The variables that are `integer` are rounded before each evaluation.

    has_rounded: Whether the method has asked for a point that was not whole.
    """

    def __init__(
        self,
        function: Callable[[Point], Values],
        start: Point,
        budget: int,
        seen: dict[Point, Values] | None = None,
        limit: float = math.inf,
        on_best: OnBest | None = None,
        integer: Integer = (),
    ) -> None:
        self._integer = integer if any(integer) else ()
        self.start = start = rounded(start, integer) if self._integer else start
        self.has_rounded = False
        self.budget = budget
        self.cut_short = False
        self._limit = min(budget, limit)
        self.evaluations = 0
        self.best = start
        self.objective = math.inf
        self.violation = math.inf
        self._function, self._on_best = function, on_best
        self._seen = {} if seen is None else seen
        self._keep_seen = seen is not None
        self._repeats_left = REPEATS_PER_EVALUATION * budget

    def run(self, solve: Solve, rng: np.random.Generator) -> Any:
        try:
            return solve(self.evaluate, np.array(self.start), self.budget, rng)
        except BudgetSpent:
            return None
        finally:
            if not self._keep_seen:
                self._seen.clear()  # A compiled library may never let go of `evaluate`.

    def charge(self, evaluations: int) -> None:
        if self.evaluations + evaluations > self._limit:
            self.cut_short |= self.evaluations + evaluations <= self.budget
            raise BudgetSpent
        self.evaluations += evaluations

    def forget(self) -> None:
        """The function has changed, so each point is evaluated and counted afresh."""
        self._seen.clear()

    def key_of(self, point: Sequence[float]) -> Point:
        """The point that is evaluated when a method asks for this one."""
        asked = tuple(map(float, point))
        if not self._integer or len(asked) != len(self.start):
            return asked
        whole = rounded(asked, self._integer)
        self.has_rounded |= whole != asked
        return whole

    def evaluate(self, point: Sequence[float]) -> Values:
        key = self.key_of(point) if self._integer else tuple(map(float, point))
        values = self._seen.get(key)
        if values is not None:
            self._repeats_left -= 1
            if self._repeats_left < 0:
                raise BudgetSpent
            return values
        if len(key) != len(self.start):
            raise ValueError(f"evaluate takes {len(self.start)} values, not {len(key)}")
        if self.evaluations >= self._limit:
            self.cut_short |= self.evaluations < self.budget
            raise BudgetSpent
        self.evaluations += 1
        objective, constraints = values = self._function(key)
        # A finite sum has finite terms, and is much the quicker test.
        if not math.isfinite(sum(key, sum(constraints, objective))) and not (
            finite(values) and all(map(math.isfinite, key))
        ):
            values = math.inf, (math.inf,) * len(constraints)
        elif not constraints or max(constraints) <= 0.0:
            if objective < self.objective or self.violation > 0.0:
                self.best, self.objective, self.violation = key, objective, 0.0
        elif self.violation > 0.0 and (excess := violation(constraints)) < self.violation:
            self.best, self.objective, self.violation = key, objective, excess
        if self.best is key and self._on_best:
            self._on_best(key, self.evaluations)
        self._seen[key] = values
        return values
