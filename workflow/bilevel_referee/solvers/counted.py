"""The problem as a whole bilevel algorithm sees it: counted, budgeted, and open to claims."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.counting import REPEATS_PER_EVALUATION, BudgetSpent, infinite_if_any
from bilevel_referee.methods.differences import LOWER_STEP, differences
from bilevel_referee.methods.exposed import ExposedFunction
from bilevel_referee.methods.memory import is_forgotten, new_memory
from bilevel_referee.methods.wrappers import as_arrays, has_rows
from bilevel_referee.problems.problem import (
    LEVELS,
    Level,
    Point,
    Values,
    infinite_if_failed,
)
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext

# Past one level's budget an algorithm may still finish a population, and then claim its best point.
_PATIENCE = 100_000
# A small lattice has too few points to spend a budget on. So a run on one ends after this many
# repeats in a row, or as many as its lower budget if that is more.
_IDLE_ON_LATTICE = 10_000

# An evaluation: its level, x and y. At a noisy level the last entry is its number, and else 0.
Key = tuple[Level | Literal["gradient"], Point, Point, int]


class CountedProblem:
    """A point asked for twice counts once, unless its level is noisy and so gives a new draw.

    Whole variables are rounded. A failed evaluation gives +inf throughout. Where x or y has a row
    for each of several points, they count in their order, and the values come as two arrays.
    `evaluate` may stand in for the problem, and takes the keys of `evaluated`.
    """

    def __init__(
        self,
        context: RunContext,
        budget: Evaluations,
        evaluate: Callable[[Key], Any] | None = None,
    ) -> None:
        # This comes first, so that it is what refuses to be pickled for another process.
        self._request = ExposedFunction(self._serve_any, _PATIENCE)
        self._context = context
        self._is_real = evaluate is None
        self._function = evaluate or partial(_evaluated_in, context)
        problem = context.problem
        self.name = problem.name
        self.x0, self.y0 = np.array(problem.x0), np.array(problem.y0)
        self.x_bounds, self.y_bounds = np.array(problem.x_bounds), np.array(problem.y_bounds)
        self.x_box, self.y_box = np.array(problem.x_box), np.array(problem.y_box)
        self.x_integer, self.y_integer = np.array(problem.x_integer), np.array(problem.y_integer)
        self.budget = budget
        self.gradient_cost = problem.gradient_cost if context.slope else None
        # Gradients are among the lower evaluations.
        lower = new_memory(problem.n_y, problem.n_constraints("lower"))
        self._seen: dict[Level, dict[Key, Any]] = {"upper": {}, "lower": lower}
        self._is_noisy = {level: context.draws(level) is not None for level in LEVELS}
        # By point: the latest upper evaluation there, which a claim may use.
        self._latest: dict[tuple[Point, Point], Key] = {}
        self._counts: dict[Level, int] = {"upper": 0, "lower": 0}
        self._claimed: set[Key] = set()
        self._answer: tuple[Point, Point] | None = None
        self._repeats_left = REPEATS_PER_EVALUATION * self.budget.lower
        self._idle = 0
        self._most_idle = max(_IDLE_ON_LATTICE, budget.lower) if problem.integer else math.inf

    def __deepcopy__(self, memo: object = None) -> Self:
        """There is one count, however many copies a library makes."""
        return self

    @property
    def n_ul(self) -> int:
        return self._counts["upper"]

    @property
    def n_ll(self) -> int:
        return self._counts["lower"]

    def upper(self, x: Any, y: Any) -> Any:
        """F and G."""
        return self._request("upper", x, y)

    def lower(self, x: Any, y: Any) -> Any:
        """f and g."""
        return self._request("lower", x, y)

    def gradient(self, x: Any, y: Any) -> Any:
        """That of f in y. It counts as `gradient_cost`, or else as the differences that make it."""
        return self._request("gradient", x, y)

    def claim(self, x: Any, y: Any, *, answer: bool = False) -> Any:
        """Claim that y is optimal at x, and get F and G. The last `answer` is the run's.

        It costs an upper evaluation unless the point has had one. A free claim would let the
        history, which keeps the claims that improve F, do the algorithm's search for it. Where F
        is noisy, to claim a point again is a new draw, unless it is only named as the answer.
        """
        return self._request("upper", x, y, claim=True, answer=bool(answer))

    def _serve_any(
        self,
        level: Level | Literal["gradient"],
        x: Any,
        y: Any,
        claim: bool = False,
        answer: bool = False,
    ) -> Any:
        if not (has_rows(x) or has_rows(y)):
            if level == "gradient":
                return self._gradient(x, y)
            return self._serve(level, x, y, claim, answer)
        if answer:
            raise ValueError("only one point can be named as the answer, and not a row for several")
        xs, ys = (own if has_rows(own) else [own] * len(other) for own, other in ((x, y), (y, x)))
        if len(xs) != len(ys):
            raise ValueError(f"x has {len(xs)} rows, but y has {len(ys)}")
        if level == "gradient":
            return np.array(list(map(self._gradient, xs, ys)))
        expect(self, level, zip(xs, ys), claim)
        return as_arrays([self._serve(level, *pair, claim) for pair in zip(xs, ys)])

    def _serve(
        self,
        level: Level,
        x: Sequence[float],
        y: Sequence[float],
        claim: bool = False,
        answer: bool = False,
    ) -> Values:
        point = self._point(x, y)
        key = self._latest.get(point) if claim else None
        if not key or (key in self._claimed and not answer):
            key = level, *point, self._counts[level] + 1 if self._is_noisy[level] else 0
        values: Values = self._evaluate(level, key)
        if level == "upper":
            self._latest[point] = key
        if claim and (key not in self._claimed or (answer and point != self._answer)):
            self._claimed.add(key)
            self._answer = point if answer else self._answer
            seen = values[0] if self._context.is_noisy else None
            self._context.log_row(Row(*point, self.n_ul, self.n_ll, answer=answer, F_seen=seen))
        return values

    def _gradient(self, x: Sequence[float], y: Sequence[float]) -> Array:
        x, y = self._point(x, y)
        if not self.gradient_cost:

            def announce(ys: Iterable[Sequence[float]]) -> None:
                expect(self, "lower", ((x, other) for other in ys))

            bounds = self._context.problem.y_ranges["bounds"]
            return differences(partial(self._serve, "lower", x), announce, bounds, LOWER_STEP, y)
        key: Key = "gradient", x, y, self.n_ll + 1 if self._is_noisy["lower"] else 0
        return np.array(self._evaluate("lower", key, self.gradient_cost))

    def _point(self, x: Sequence[float], y: Sequence[float]) -> tuple[Point, Point]:
        problem = self._context.problem
        try:
            return problem.rounded(*problem.pair(x, y))
        except ValueError as error:  # An InputError would blame the input, and not the solver.
            raise ValueError(str(error)) from None

    def _evaluate(self, level: Level, key: Key, cost: int = 1) -> Any:
        seen = self._seen[level]
        if key in seen or is_forgotten(seen, key):
            self._repeats_left -= 1
            self._idle += 1
            if self._repeats_left < 0 or self._idle > self._most_idle:
                raise BudgetSpent
            return seen[key] if key in seen else self._function(key)
        if self._counts[level] + cost > getattr(self.budget, level):
            raise BudgetSpent
        self._counts[level] += cost
        self._idle = 0
        setattr(self._context.spent, level, self._counts[level])
        seen[key] = found = self._function(key)
        return found


def _evaluated_in(context: RunContext, key: Key) -> Values | Array:
    level, x, y, _ = key
    if level == "gradient":
        return infinite_if_any(context.gradient(x, y))
    return infinite_if_failed(context.evaluate(level, x, y))


# These are not methods, since an algorithm is not meant to see them.
def run_algorithm(problem: CountedProblem, algorithm: Callable[[], object]) -> bool:
    """As `ExposedFunction.run`."""
    return problem._request.run(algorithm)


def expect(
    problem: CountedProblem,
    level: Level,
    pairs: Iterable[tuple[Sequence[float], Sequence[float]]],
    claim: bool = False,
) -> None:
    """Announce those of the next points that will cost an evaluation, within the budget."""
    context, is_noisy = problem._context, problem._is_noisy[level]
    if context.problem.cores == 1 or not problem._is_real:
        return
    with suppress(TypeError, ValueError):  # A malformed point is refused when its turn comes.
        points = [context.problem.rounded(*context.problem.pair(x, y)) for x, y in pairs]
        if not is_noisy:
            points = [
                p for p in dict.fromkeys(points) if (level, *p, 0) not in problem._seen[level]
            ]
        elif claim:  # A first claim takes the point's latest draw.
            unclaimed = {p for p, key in problem._latest.items() if key not in problem._claimed}
            points = [point for point in points if point not in unclaimed]
        context.expect(level, points[: getattr(problem.budget, level) - problem._counts[level]])


def evaluated(problem: CountedProblem) -> dict[Key, Any]:
    return problem._seen["upper"] | problem._seen["lower"]


def has_forgotten(problem: CountedProblem, key: Key) -> bool:
    return is_forgotten(problem._seen["lower"], key)


def forget_lower(problem: CountedProblem) -> None:
    """Free the memory of its lower evaluations. A point that is asked for again counts again."""
    problem._seen["lower"].clear()


def has_claimed(problem: CountedProblem) -> bool:
    return bool(problem._claimed)
