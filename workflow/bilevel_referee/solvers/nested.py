"""An upper-level method that calls a lower-level one at each x."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, product, takewhile
from statistics import median
from typing import Any, Self

from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.errors import InputError, JobError
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.counting import GRADIENT, BudgetSpent, Ending
from bilevel_referee.methods.lookup import BUDGET_KEYS, check_fit, check_size
from bilevel_referee.methods.memory import is_forgotten, new_memory
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.response import NO_EVALUATION, Response
from bilevel_referee.methods.solve import solve
from bilevel_referee.methods.subproblem import Subproblem
from bilevel_referee.methods.unwinding import WENT_ON
from bilevel_referee.points import as_point
from bilevel_referee.problems.feasibility import Feasibility, needs_slack
from bilevel_referee.problems.noise import NO_NOISE, Noise
from bilevel_referee.problems.problem import LEVELS, Point, Problem, Values, infinite_if_failed
from bilevel_referee.problems.tolerance import EpsFeas, Slack, slack_for
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.marks import NOT_COUNTED
from bilevel_referee.solvers.repeats import RepeatCheck
from bilevel_referee.solvers.run import Budget, Evaluations
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.solvers.solves_ahead import SolvesAhead
from bilevel_referee.usercode.isolation import Crash
from bilevel_referee.usercode.snapshot import Snapshot

# The evaluations of a solve that only hands in an answer: that, and perhaps its start.
_HANDING_IN = 2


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
        own = self.with_budget_on(problem)
        if self.eps_feas is None and not needs_slack(problem):
            return replace(own, eps_feas=0.0)
        return own

    def with_budget_on(self, *problems: Problem) -> Self:
        per_solve = self._own_limits.on(*problems).lower_per_solve
        return replace(self, lower=replace(self.lower, lower_per_solve=per_solve))

    @property
    def _own_limits(self) -> Budget:
        """The run's, with the lower method's own budget for a solve."""
        own = {key: getattr(self.lower, key) for key in BUDGET_KEYS}
        return self.limits._replace(**own)

    def check_fit(self, problem: Problem, noise: Noise = NO_NOISE) -> None:
        if builtin := self.upper.builtin:
            check_size(self.upper.name, builtin.most_variables, problem.n_x, problem)
        check_fit(self.lower, problem, noise)
        slack_for(self.eps_feas, problem)

    def marks(self, rows: Sequence[Row], problem: Problem) -> tuple[str, ...]:
        """A lower method that is told x, and evaluates next to nothing, has its own copy of f."""
        if "x" not in self.lower.names or self.lower.budget(problem) <= _HANDING_IN:
            return ()
        before = chain([0], (row.n_ll for row in rows))
        costs = [row.n_ll - n_ll for row, n_ll in zip(rows, before) if row.y != row.start]
        return (NOT_COUNTED,) if costs and median(costs) <= _HANDING_IN else ()

    def slack(self, problem: Problem) -> Slack:
        return Slack(*map(Feasibility(problem, self.eps_feas).search_slack, LEVELS))

    def describe(self) -> dict[str, Any]:
        upper, limits = self.upper.describe(), self.limits.describe()
        for part, key in product((upper, limits), BUDGET_KEYS):
            part.pop(key, None)  # The lower method has its own.
        return {
            "upper": upper,
            "lower": self.lower.describe(),
            "warm_start": self.warm_start,
            "eps_feas": self.eps_feas,
            **limits,
        }

    def budget(self, problem: Problem) -> Evaluations:
        return self._own_limits.for_run(problem)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.upper.files + self.lower.files

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.upper, self.lower

    def run(self, context: RunContext) -> list[str]:
        return _NestedRun(self, context).run()

    @contextmanager
    def prepared(self, context: RunContext, time_limit: float) -> Iterator[Callable[[], list[str]]]:
        problem = context.problem
        # With `warm_start`, each solve must wait for the one before.
        if problem.cores == 1 or self.warm_start or not self.upper.may_ask_together:
            yield partial(self.run, context)
            return
        with closing(SolvesAhead(problem, self.lower, self.slack(problem).g, time_limit)) as ahead:
            yield lambda: _NestedRun(self, context, ahead).run()

    @property
    def may_ask_together(self) -> bool:
        return self.lower.may_ask_together or (self.upper.may_ask_together and not self.warm_start)


_IF_VOID = "If that is often, mend the lower method or choose another"
# An upper evaluation: x, and the accuracy that the upper method has set for the solve there. In a
# noisy run it also has its number, since the same x then gives another value.
_UpperPoint = tuple[Point, float | None, int]
# Each core makes up to so many solves of a population before their rows are logged.
_ROUNDS_AHEAD = 4


class _NestedRun:
    def __init__(
        self, solver: Nested, context: RunContext, ahead: SolvesAhead | None = None
    ) -> None:
        self._solver, self._context, self._ahead = solver, context, ahead
        # The upper points that the upper method has announced, and whose solves have not begun.
        self._expected: list[_UpperPoint] = []
        problem, upper, lower = context.problem, solver.upper, solver.lower
        self._slack = solver.slack(problem)
        time_limit = math.inf if _needs_own_process(lower, upper) else None
        self._responder = Responder(
            problem, lower, self._slack.g, context.cache, time_limit, context.solves, context.retry
        )
        self._start = as_point(problem.y0)
        self._failure: Exception | None = None
        self._total_is_spent = False
        self._warnings: list[str] = []
        # Why lower-level solves came to nothing, with how many did.
        self._void: Counter[str] = Counter()
        # What a RepeatCheck needs: all the values that the upper method got, and the request and
        # the values of one fresh solve by the lower method.
        self._upper_values: dict[_UpperPoint, Values] = {}
        self._sample = Request(problem.x0, problem.y0)
        self._sample_values = new_memory(problem.n_y, len(self._slack.g))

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
            ending = self._solve_upper(self._evaluate_or_stop, is_real=True)
        self._raise_if_failed()
        if ending.aborted and ending.timed_out:
            context.spent.add_accident(f"{upper}: {ending.note}", crashed=0)
        warnings = [*self._warnings, *self._warnings_at_end(ending)]
        if upper_check:
            limit = context.spent.upper if self._total_is_spent else math.inf
            again = partial(self._solve_upper, limit=limit)
            warnings += upper_check.warnings(again, self._upper_values)
        if lower_check:
            seen = self._sample_values
            warnings += lower_check.warnings(self._solve_sample, seen, partial(is_forgotten, seen))
        return list(dict.fromkeys(warnings))

    def _raise_if_failed(self) -> None:
        spent = self._context.spent
        if self._failure:
            raise self._failure
        if self._total_is_spent and not spent.upper:
            raise Crash(f"its {spent.lower} lower evaluations ran out in the first solve")
        for method, evaluations in zip(self._solver.methods, (spent.upper, spent.lower)):
            if not (evaluations or method.builtin):
                raise Crash(f"{method} {NO_EVALUATION}")

    def _warnings_at_end(self, ending: Ending) -> Iterator[str]:
        context, upper, lower = self._context, self._solver.upper, self._solver.lower
        for why, solves in self._void.items():
            yield f"in {solves} of {context.spent.upper} solves, {lower} {why}. {_IF_VOID}"
        if ending.aborted:
            yield f"at the upper level, {upper} failed: {ending.note}"
        elif ending.note == WENT_ON:
            yield f"at the upper level, {upper} {WENT_ON}"
        for method, letter in ((upper, "x"), (lower, "y")):
            if letter in context.problem.integer and method.builtin and method.builtin.takes_slopes:
                yield (
                    f"{method} steers by slopes, and so may never move the whole variables of "
                    f"{letter}. cs, mads and global search among whole values"
                )

    def _check(self, method: Method, *subject: str) -> RepeatCheck | None:
        """A built-in method is not checked, so its runs need not look for a stored finding."""
        return None if method.builtin else RepeatCheck(self._context, str(method), *subject)

    def _solve_upper(
        self,
        function: Callable[[_UpperPoint], Values],
        limit: float = math.inf,
        is_real: bool = False,
    ) -> Ending:
        """Unless it `is_real`, this is the repeat of a RepeatCheck, which evaluates nothing."""
        context, upper, lower = self._context, self._solver.upper, self._solver.lower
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
            return function((x, accuracy, harness.evaluations if context.is_noisy else 0))

        def announce(xs: list[Point]) -> None:
            numbered = enumerate(xs, harness.evaluations + 1)
            self._expected = [(x, accuracy, n if context.is_noisy else 0) for n, x in numbered]

        level = Subproblem(context.problem, set_accuracy=set_accuracy, is_noisy=context.is_noisy)
        budget = self._solver.limits.upper
        harness = level.harness(evaluate, context.problem.x0, budget, limit=limit)
        harness.announce = announce if self._ahead and is_real else None
        return solve(upper, level, harness, context.randomness())

    def _solve_sample(self, look_up: Callable[[object], Any]) -> None:
        lower, problem, request = self._solver.lower, self._context.problem, self._sample
        is_noisy = request.draws is not None

        def evaluate(y: Point) -> Any:
            return look_up((y, harness.evaluations) if is_noisy else y)

        def slope(y: Point) -> Any:
            return look_up((GRADIENT, y, harness.evaluations if is_noisy else 0))

        given = slope if self._context.slope else None
        level = Subproblem(problem, request.x, request.accuracy, is_noisy=is_noisy, slope=given)
        harness = level.harness(evaluate, request.start, lower.budget(problem), limit=request.limit)
        solve(lower, level, harness, Randomness(request.seed, seed_globals=True))

    def _evaluate_or_stop(self, point: _UpperPoint) -> Values:
        """The upper method must not be able to catch a failure below it, and go on."""
        try:
            if not (self._failure or self._total_is_spent):
                self._solve_ahead(point)
                self._upper_values[point] = self._evaluate(*point)
                return self._upper_values[point]
        except (Crash, JobError) as error:
            self._failure = error
        raise BudgetSpent

    def _solve_ahead(self, point: _UpperPoint) -> None:
        """If this point is the next that was announced, solve it and some more side by side.

        Only solves that are sure to fit in the run's lower total are made ahead.
        """
        if not (self._ahead and self._expected[:1] == [point]):
            return
        context, solver, responder = self._context, self._solver, self._responder
        count = _ROUNDS_AHEAD * context.problem.cores
        if total := solver.limits.lower:
            sure_to_fit = (total - context.spent.lower) // solver.lower.budget(context.problem)
            count = min(count, sure_to_fit)
        requests = [self._request(*each) for each in self._expected[:count]]
        solved = self._ahead.responses([each for each in requests if not responder.at_hand(each)])
        responder.ahead.update(solved)
        # F comes next at each response, as far as the first that has yet to be solved in turn.
        responses = list(takewhile(bool, map(responder.at_hand, requests)))
        context.expect("upper", ((r.x, own.y) for r, own in zip(requests, responses) if own))
        del self._expected[: max(1, len(responses))]

    def _request(self, x: Point, accuracy: float | None, number: int) -> Request:
        draws = self._context.draws("lower", number)
        return Request(x, self._start, self._context.seed, accuracy, draws=draws)

    def _evaluate(self, x: Point, accuracy: float | None, number: int) -> Values:
        context, spent, start = self._context, self._context.spent, self._start
        response = self._respond(x, accuracy, number)
        spent.upper += 1
        spent.at_set_accuracy += accuracy is not None
        F, G = context.evaluate("upper", x, response.y)
        seen = infinite_if_failed((F, G))[0] if context.is_noisy else None
        context.log_row(Row(x, response.y, spent.upper, spent.lower, start, F_seen=seen))
        if self._solver.warm_start and response.feasible:
            self._start = response.y
        return F, (*map(operator.sub, G, self._slack.G), response.violation or -1.0)

    def _respond(self, x: Point, accuracy: float | None, number: int) -> Response:
        """One lower-level solve, counted. It raises if the run cannot go on."""
        context, spent, lower = self._context, self._context.spent, self._solver.lower
        total = self._solver.limits.lower
        left = total - spent.lower if total else math.inf
        limit = left if left < lower.budget(context.problem) else math.inf
        request, seen = self._request(x, accuracy, number)._replace(limit=limit), None
        if not (lower.builtin or self._sample_values):
            self._sample, seen = request, self._sample_values
        _, response = self._responder(request, seen)
        if response.accident:
            spent.add_accident(response.accident, response.crashed)
        if total and (response.cut_short or response.evaluations > left):
            # To claim its point would charge the solver with a false claim of our own making.
            spent.lower, self._total_is_spent = total, True
            raise BudgetSpent
        spent.lower += response.evaluations
        if response.failure:
            raise Crash(f"{lower}: {response.failure}", response.trace)
        if response.aborted or response.note == NO_EVALUATION:
            self._void[f"failed: {response.note}" if response.aborted else response.note] += 1
        elif response.note == WENT_ON:
            self._warnings.append(f"at the lower level, {lower} {WENT_ON}")
        return response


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
