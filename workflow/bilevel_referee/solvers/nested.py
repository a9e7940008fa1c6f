"""An upper-level method that calls a lower-level one at each x."""

import math
import operator
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bilevel_referee.cache.responder import Responder
from bilevel_referee.errors import InputError, JobError
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.counting import BudgetSpent, Ending
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.noisy import harness_class
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.response import NO_EVALUATION, Response, Terms
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.methods.unwinding import WENT_ON
from bilevel_referee.problems.feasibility import Feasibility, needs_slack
from bilevel_referee.problems.problem import LEVELS, Point, Problem, Values, infinite_if_failed
from bilevel_referee.problems.tolerance import EpsFeas, Slack
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.repeats import RepeatCheck
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.isolation import Crash
from bilevel_referee.usercode.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class Nested(Solver):
    """The upper method sees F, G, and one more constraint: the response's violation of g.
    That is −1 where there is none, since a constraint that is always active upsets models.

    With `warm_start`, a solve starts from the latest feasible response. The lower method has its
    own budget for a solve, which may differ from that in `limits`. With no `eps_feas` it has the
    slack of a referee's search.
    """

    revision = SOLVERS["nested"]
    upper: Method
    lower: Method
    warm_start: bool = False
    eps_feas: EpsFeas | None = None

    def __post_init__(self) -> None:
        if self.upper.is_exact:
            raise InputError("exact solves an application's lower level, and no upper one")
        if self.upper.needs_formulas:
            raise InputError(
                f"{self.upper.name} needs formulas, and the upper level has none: its value at x "
                "comes from a lower-level solve"
            )

    def __str__(self) -> str:
        return f"{self.upper.name}+{self.lower.name}"

    def on(self, problem: Problem) -> "Nested":
        """Where it takes no slack, it shares its runs with one whose eps_feas is 0."""
        return (
            self
            if self.eps_feas is not None or needs_slack(problem)
            else replace(self, eps_feas=0.0)
        )

    def slack(self, problem: Problem) -> Slack:
        return Slack(*map(Feasibility(problem, self.eps_feas).search_slack, LEVELS))

    def describe(self) -> dict[str, Any]:
        upper = self.upper.describe()
        del upper["lower_per_variable"]
        limits = self.limits.describe()
        del limits["lower_per_variable"]  # The lower method has its own.
        return {
            "upper": upper,
            "lower": self.lower.describe(),
            "warm_start": self.warm_start,
            "eps_feas": self.eps_feas,
            **limits,
        }

    def budget(self, problem: Problem) -> Evaluations:
        own = self.limits._replace(lower_per_variable=self.lower.lower_per_variable)
        return own.for_run(problem.n_y)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.upper.files + self.lower.files

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.upper, self.lower

    def run(self, context: RunContext) -> list[str]:
        return _NestedRun(self, context).run()


_IF_VOID = "If that is often, mend the lower method or choose another"
# An upper evaluation: x, and the accuracy that the upper method has set for the solve there. In a
# noisy run it also has its number, since the same x then gives another value.
_Request = tuple[Point, float | None, int]


class _NestedRun:
    def __init__(self, solver: Nested, context: RunContext) -> None:
        self._solver, self._context = solver, context
        problem, upper, lower = context.problem, solver.upper, solver.lower
        self._slack = solver.slack(problem)
        time_limit = math.inf if _needs_own_process(lower, upper) else None
        self._responder = Responder(
            problem, lower, self._slack.g, context.cache, time_limit, context.solves, context.retry
        )
        self._start = problem.y0
        self._fatal: list[Exception] = []
        self._total_is_spent = False
        self._warnings: list[str] = []
        # Why lower-level solves came to nothing, with how many did.
        self._void: Counter[str] = Counter()
        # For the check of a user's upper method: all that it was answered.
        self._answered: dict[_Request, Values] = {}
        # For that of a lower method: the x, the start, the terms and the points of a fresh solve.
        self._sample_at = problem.x0, problem.y0, Terms()
        self._sample: dict[Point, Values] = {}

    def run(self) -> list[str]:
        context, upper, lower = self._context, self._solver.upper, self._solver.lower
        upper.load()
        if lower.file:
            lower.load()  # Its import may touch the random numbers that the upper method draws.
        upper_check = self._check(upper, "upper", upper.fingerprint)
        subject = "lower", self._responder.identity, context.problem.fingerprint
        lower_check = self._check(lower, *subject)
        with closing(self._responder):
            # Before the upper method starts, whose state a fork would inherit.
            self._responder.open()
            ending = self._solve_upper(self._guarded)
        if self._fatal:
            raise self._fatal[0]
        if self._total_is_spent and not context.spent.upper:
            raise Crash(f"its {context.spent.lower} lower evaluations ran out in the first solve")
        for method, count in ((upper, context.spent.upper), (lower, context.spent.lower)):
            if not (count or method.builtin):
                raise Crash(f"{method} {NO_EVALUATION}")
        total, warnings = context.spent.upper, self._warnings
        warnings += [
            f"in {n} of {total} solves, {lower} {why}. {_IF_VOID}" for why, n in self._void.items()
        ]
        if ending and ending.aborted:
            warnings.append(f"at the upper level, {upper} failed: {ending.note}")
            if ending.timed_out:
                context.spent.add_accident(f"{upper}: {ending.note}", crashed=0)
        elif ending and ending.note == WENT_ON:
            warnings.append(f"at the upper level, {upper} {WENT_ON}")
        for method, letter in ((upper, "x"), (lower, "y")):
            if letter in context.problem.integer and method.builtin and method.builtin.takes_slopes:
                warnings.append(
                    f"{method} steers by slopes, and so may never move the whole variables of "
                    f"{letter}. cs, mads and global search among whole values"
                )
        if upper_check:
            again = partial(self._solve_upper, limit=total if self._total_is_spent else math.inf)
            warnings += upper_check.warnings(again, self._answered)
        if lower_check:
            warnings += lower_check.warnings(self._solve_sample, self._sample)
        return list(dict.fromkeys(warnings))

    def _check(self, method: Method, *subject: str) -> RepeatCheck | None:
        """A built-in method is not checked, so its runs need not look for a stored finding."""
        return None if method.builtin else RepeatCheck(self._context, str(method), *subject)

    def _solve_upper(
        self, function: Callable[[_Request], Values], limit: float = math.inf
    ) -> Ending | None:
        problem, upper, lower = self._context.problem, self._solver.upper, self._solver.lower
        accuracy: float | None = None

        def set_accuracy(value: float | None) -> None:
            nonlocal accuracy
            value = _checked_accuracy(value)
            if value != accuracy and not lower.takes_accuracy:
                in_vain = f"{upper} sets an accuracy in vain, since {lower} takes none"
                self._warnings.append(f"{in_vain}. Choose a lower method that does")
            elif value != accuracy:
                accuracy = value
                harness.forget()

        def evaluate(x: Point) -> Values:
            return function((x, accuracy, harness.evaluations * is_noisy))

        budget, is_noisy = self._solver.limits.upper, self._context.is_noisy
        harness = harness_class(is_noisy)(
            evaluate, problem.x0, budget, limit=limit, integer=problem.x_integer
        )
        solve = upper.load(subproblem=Subproblem(problem, None, None, set_accuracy, is_noisy))
        with self._context.randomness() as rng:
            ending: Ending | None = harness.run(solve, rng)
        return ending

    def _solve_sample(self, function: Callable[[Point], Values]) -> None:
        lower, problem = self._solver.lower, self._context.problem
        x, start, terms = self._sample_at

        def evaluate(y: Point) -> Values:
            return function((*y, harness.evaluations) if terms.draws else y)

        harness = harness_class(terms.draws is not None)(
            evaluate, start, lower.budget(problem), limit=terms.limit, integer=problem.y_integer
        )
        with Randomness(self._context.seed, seed_globals=True) as rng:
            harness.run(lower.load(subproblem=Subproblem(problem, x, terms.accuracy)), rng)

    def _guarded(self, request: _Request) -> Values:
        """The upper method must not be able to catch a failure below it, and go on."""
        try:
            if not (self._fatal or self._total_is_spent):
                self._answered[request] = self._evaluate(*request)
                return self._answered[request]
        except (Crash, JobError) as error:
            self._fatal.append(error)
        raise BudgetSpent

    def _evaluate(self, x: Point, accuracy: float | None, number: int) -> Values:
        context, spent, start = self._context, self._context.spent, self._start
        total = self._solver.limits.lower
        left = total - spent.lower if total else math.inf
        response = self._respond(x, Terms(accuracy, left, context.draws("lower", number)))
        if response.accident:
            spent.add_accident(response.accident, response.crashed)
        if total and (response.cut_short or response.evaluations > left):
            # To claim its point would charge the solver with a false claim of our own making.
            spent.lower, self._total_is_spent = total, True
            raise BudgetSpent
        spent.lower += response.evaluations
        if response.failure:
            raise Crash(f"{self._solver.lower}: {response.failure}", response.trace)
        if response.aborted or response.note == NO_EVALUATION:
            self._void[f"failed: {response.note}" if response.aborted else response.note] += 1
        elif response.note == WENT_ON:
            self._warnings.append(f"at the lower level, {self._solver.lower} {WENT_ON}")
        spent.upper += 1
        spent.at_set_accuracy += accuracy is not None
        F, G = context.evaluate("upper", x, response.y)
        seen = infinite_if_failed((F, G))[0] if context.is_noisy else None
        context.log_row(Row(x, response.y, spent.upper, spent.lower, start, F_seen=seen))
        if self._solver.warm_start and response.feasible:
            self._start = response.y
        return F, (*map(operator.sub, G, self._slack.G), response.violation or -1.0)

    def _respond(self, x: Point, terms: Terms) -> Response:
        lower, seed = self._solver.lower, self._context.seed
        if terms.limit >= lower.budget(self._context.problem):
            terms = replace(terms, limit=math.inf)
        if lower.builtin or self._sample:
            return self._responder(x, self._start, seed, terms=terms)[1]
        self._sample_at = x, self._start, terms
        return self._responder(x, self._start, seed, self._sample, terms)[1]


def _needs_own_process(lower: Method, upper: Method) -> bool:
    """Whether both may use a library that cannot run within itself."""
    inner, outer = lower.builtin, upper.builtin
    if inner:
        return not inner.reentrant and outer in (inner, None)
    imported = {file.library for file in lower.files}
    return outer is not None and not outer.reentrant and not imported.isdisjoint(outer.libraries)


def _checked_accuracy(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise ValueError(f"set_accuracy takes a positive number or None, not {value!r}")
    return None if value is None else float(value)
