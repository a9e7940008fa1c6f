"""An upper-level method that calls a lower-level one at each x."""

import math
import operator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from bilevel_referee.cache.responder import Responder
from bilevel_referee.errors import InputError, JobError
from bilevel_referee.files.snapshot import Snapshot
from bilevel_referee.harness.counting import BudgetSpent, Harness
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.plugins.isolation import Crash
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.problems.tolerance import EpsFeas, slack_for
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext, Solver, run_budget


@dataclass(frozen=True, kw_only=True)
class Nested(Solver):
    """The upper method sees F, G, and one more constraint: the response's violation of g.
    That is −1 where there is none, since a constraint that is always active upsets models.

    With `warm_start`, a solve starts from the latest feasible response.
    """

    revision = SOLVERS["nested"]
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

    def budget(self, problem: Problem) -> Evaluations:
        return run_budget(problem, self.budget_upper, self.lower.lower_per_variable)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.upper.files + self.lower.files

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.upper, self.lower

    def run(self, context: RunContext) -> None:
        problem = context.problem
        slack = slack_for(self.eps_feas, problem)
        inner = self.lower.builtin
        # A library that cannot run within itself needs a second process for the lower level.
        isolated = inner is not None and inner is self.upper.builtin and not inner.reentrant
        time_limit = math.inf if isolated else None
        responder = Responder(
            problem, self.lower, slack.g, context.cache, time_limit, context.solves
        )
        start, spent = problem.y0, context.spent
        fatal: list[Exception] = []

        def evaluate(x: Point) -> Values:
            nonlocal start
            _, response = responder(x, start, context.seed)
            spent.lower += response.evaluations
            if response.failure:
                raise Crash(f"{self.lower}: {response.failure}", response.trace)
            spent.upper += 1
            F, G = problem.upper(x, response.y)
            context.log_row(Row(x, response.y, spent.upper, spent.lower, start))
            if self.warm_start and response.feasible:
                start = response.y
            return F, (*map(operator.sub, G, slack.G), response.violation or -1.0)

        def guarded(x: Point) -> Values:
            """The upper method must not be able to catch a failure below it, and go on."""
            try:
                if not fatal:
                    return evaluate(x)
            except (Crash, JobError) as error:
                fatal.append(error)
            raise BudgetSpent

        harness = Harness(guarded, problem.x0, self.budget_upper)
        solve = self.upper.load()
        if self.lower.file:
            self.lower.load()  # Its import may touch the random numbers that `solve` is to draw.
        with closing(responder), context.randomness() as rng:
            responder.open()  # Before the upper method starts, whose state a fork would inherit.
            harness.run(solve, rng)
        if fatal:
            raise fatal[0]
