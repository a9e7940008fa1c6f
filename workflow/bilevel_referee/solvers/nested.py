"""An upper-level method that calls a lower-level one at each x."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from bilevel_referee.cache.responder import Responder
from bilevel_referee.errors import InputError, JobError
from bilevel_referee.files.snapshot import Snapshot
from bilevel_referee.harness.counting import BudgetSpent, Ending, Harness
from bilevel_referee.harness.randomness import Randomness
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import NO_EVALUATION, Response
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.plugins.isolation import Crash
from bilevel_referee.problems.problem import Point, Problem, Values
from bilevel_referee.problems.tolerance import EpsFeas, slack_for
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.repeats import RepeatCheck
from bilevel_referee.solvers.run import Budget, Evaluations
from bilevel_referee.solvers.solver import RunContext, Solver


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
        return Budget(self.budget_upper, self.lower.lower_per_variable).for_run(problem.n_y)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.upper.files + self.lower.files

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.upper, self.lower

    def run(self, context: RunContext) -> list[str]:
        return _NestedRun(self, context).run()


class _NestedRun:
    def __init__(self, solver: Nested, context: RunContext) -> None:
        self._solver, self._context = solver, context
        problem, upper, lower = context.problem, solver.upper, solver.lower
        self._slack = slack_for(solver.eps_feas, problem)
        inner = lower.builtin
        # A library that cannot run within itself needs a second process for the lower level.
        isolated = inner is not None and inner is upper.builtin and not inner.reentrant
        time_limit = math.inf if isolated else None
        self._responder = Responder(
            problem, lower, self._slack.g, context.cache, time_limit, context.solves, context.retry
        )
        self._start = problem.y0
        self._fatal: list[Exception] = []
        # Why lower-level solves came to nothing, with how many did.
        self._void: Counter[str] = Counter()
        # For the check of a user's lower method: the x, the start and the points of a fresh solve.
        self._sample_at = problem.x0, problem.y0
        self._sample: dict[Point, Values] = {}

    def run(self) -> list[str]:
        context, upper, lower = self._context, self._solver.upper, self._solver.lower
        upper.load()
        if lower.file:
            lower.load()  # Its import may touch the random numbers that the upper method draws.
        upper_check = self._check(upper, "upper", upper.fingerprint)
        subject = "lower", self._responder.identity, context.problem.fingerprint
        lower_check = self._check(lower, *subject)
        seen: dict[Point, Values] = {}
        with closing(self._responder):
            # Before the upper method starts, whose state a fork would inherit.
            self._responder.open()
            ending = self._solve_upper(self._guarded, seen)
        if self._fatal:
            raise self._fatal[0]
        for method, count in ((upper, context.spent.upper), (lower, context.spent.lower)):
            if not (count or method.builtin):
                raise Crash(f"{method} {NO_EVALUATION}")
        total = context.spent.upper
        warnings = [f"in {n} of {total} solves, {lower} {why}" for why, n in self._void.items()]
        if ending and ending.aborted:
            warnings.append(f"at the upper level, {upper} failed: {ending.note}")
            if ending.timed_out:
                context.spent.add_accident(f"{upper}: {ending.note}", crashed=0)
        if upper_check:
            warnings += upper_check.warnings(self._solve_upper, seen)
        if lower_check:
            warnings += lower_check.warnings(self._solve_sample, self._sample)
        return list(dict.fromkeys(warnings))

    def _check(self, method: Method, *subject: str) -> RepeatCheck | None:
        """A built-in method is not checked, so its runs need not look for a stored finding."""
        return None if method.builtin else RepeatCheck(self._context, str(method), *subject)

    def _solve_upper(
        self, function: Callable[[Point], Values], seen: dict[Point, Values] | None = None
    ) -> Ending | None:
        problem = self._context.problem
        solve = self._solver.upper.load(subproblem=Subproblem(problem))
        harness = Harness(function, problem.x0, self._solver.budget_upper, seen)
        with self._context.randomness() as rng:
            ending: Ending | None = harness.run(solve, rng)
        return ending

    def _solve_sample(self, function: Callable[[Point], Values]) -> None:
        lower, problem, (x, start) = self._solver.lower, self._context.problem, self._sample_at
        harness = Harness(function, start, lower.budget(problem))
        with Randomness(self._context.seed, seed_globals=True) as rng:
            harness.run(lower.load(subproblem=Subproblem(problem, x)), rng)

    def _guarded(self, x: Point) -> Values:
        """The upper method must not be able to catch a failure below it, and go on."""
        try:
            if not self._fatal:
                return self._evaluate(x)
        except (Crash, JobError) as error:
            self._fatal.append(error)
        raise BudgetSpent

    def _evaluate(self, x: Point) -> Values:
        context, spent, start = self._context, self._context.spent, self._start
        response = self._respond(x)
        spent.lower += response.evaluations
        if response.accident:
            spent.add_accident(response.accident, response.crashed)
        if response.failure:
            raise Crash(f"{self._solver.lower}: {response.failure}", response.trace)
        if response.aborted or response.note == NO_EVALUATION:
            self._void[f"failed: {response.note}" if response.aborted else response.note] += 1
        spent.upper += 1
        F, G = context.evaluate("upper", x, response.y)
        context.log_row(Row(x, response.y, spent.upper, spent.lower, start))
        if self._solver.warm_start and response.feasible:
            self._start = response.y
        return F, (*map(operator.sub, G, self._slack.G), response.violation or -1.0)

    def _respond(self, x: Point) -> Response:
        if self._solver.lower.builtin or self._sample:
            return self._responder(x, self._start, self._context.seed)[1]
        self._sample_at = x, self._start
        return self._responder(x, self._start, self._context.seed, self._sample)[1]
