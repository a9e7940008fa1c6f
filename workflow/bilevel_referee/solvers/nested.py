"""An upper-level method that calls a lower-level one at each x."""

import math
import operator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from bilevel_referee.basics.errors import InputError, StorageError
from bilevel_referee.basics.isolation import Crash
from bilevel_referee.cache.responder import Responder
from bilevel_referee.methods.harness import BudgetSpent, Harness
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.problem import Point, Values
from bilevel_referee.problems.tolerance import EpsFeas, slack_for
from bilevel_referee.solvers.row import Row
from bilevel_referee.solvers.solver import Solver, Task


@dataclass(frozen=True, kw_only=True)
class Nested(Solver):
    """The upper method sees F, G, and one more constraint: the response's violation of g.
    That is −1 where there is none, since a constraint that is always active upsets models.

    With `warm_start`, a solve starts from the latest feasible response.
    """

    upper: Method
    lower: Method
    warm_start: bool = False
    eps_feas: EpsFeas = 0.0

    def __post_init__(self) -> None:
        if self.upper.needs_formulas:
            raise InputError(
                f"{self.upper.name} needs formulas, and the upper level has none: its value at x "
                "comes from a lower-level solve"
            )

    def __str__(self) -> str:
        return f"{self.upper.name}+{self.lower.name}"

    def describe(self) -> dict[str, Any]:
        upper = self.upper.describe()
        del upper["lower_per_variable"]
        return {
            "upper": upper,
            "lower": self.lower.describe(),
            "warm_start": self.warm_start,
            "eps_feas": self.eps_feas,
            "budget_upper": self.budget_upper,
        }

    def run(self, task: Task) -> None:
        problem = task.problem
        slack = slack_for(self.eps_feas, problem)
        inner = self.lower.builtin
        apart = inner is not None and inner is self.upper.builtin and not inner.reentrant
        time_limit = math.inf if apart else None
        responder = Responder(problem, self.lower, slack.g, task.cache, time_limit, task.tally)
        start, n_ll = problem.y0, 0
        fatal: list[Exception] = []

        def evaluate(x: Point) -> Values:
            nonlocal start, n_ll
            _, response = responder(x, start, task.seed)
            if response.failure:
                raise Crash(f"{self.lower}: {response.failure}", response.trace)
            n_ll += response.evaluations
            F, G = problem.upper(x, response.y)
            task.record(Row(x, response.y, harness.evaluations, n_ll, start))
            if self.warm_start and response.feasible:
                start = response.y
            return F, (*map(operator.sub, G, slack.G), response.violation or -1.0)

        def guarded(x: Point) -> Values:
            """The upper method must not be able to catch a failure below it, and go on."""
            try:
                if not fatal:
                    return evaluate(x)
            except (Crash, StorageError) as error:
                fatal.append(error)
            raise BudgetSpent

        harness = Harness(guarded, problem.x0, self.budget_upper)
        solve = self.upper.load()
        if self.lower.file:
            self.lower.load()  # Its import may touch the random numbers that `solve` is to draw.
        with closing(responder), task.randomness() as rng:
            responder.open()  # Before the upper method starts, whose state a fork would inherit.
            harness.run(solve, rng)
        if fatal:
            raise fatal[0]
