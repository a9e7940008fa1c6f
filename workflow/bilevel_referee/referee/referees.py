"""The referees of one problem: their solves, and all that they learn once for every run on it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request, identity
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Point, Problem, Values, crash_causes
from bilevel_referee.problems.rounding import rounding_of_f
from bilevel_referee.referee.accidents import Accident, Accidents, at_claims
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import printing_of
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.precision import is_imprecise, resolution
from bilevel_referee.referee.replications import Replications, remembered_draws
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.tolerance import Solve, Tolerance, tolerance_of
from bilevel_referee.usercode.relay import LimitExcludingBlackBox

TIME_LIMIT = LimitExcludingBlackBox(600)

# Where a response stands in the cache: the identity of its method, and the key of its request.
SolveKey = tuple[str, str]


class Referees:
    """They may be of any panel. The runs that they judge share solves.

    folder: The cache.
    accidents: All that they have met so far. With `retry`, stored solves that had one are redone.
    """

    def __init__(
        self,
        problem: Problem,
        folder: Path | None = None,
        time_limit: float = TIME_LIMIT,
        counts: SolveCounts | None = None,
        retry: bool = False,
        shared_failures: Path | None = None,
    ) -> None:
        self.problem = problem
        self.accidents: Accidents = {}
        self._options = folder, time_limit, counts, retry, shared_failures
        self._responders: dict[object, Responder] = {}
        self._feasibilities: dict[str, Feasibility] = {}
        self._in_full: dict[Claim, Claim] = {}
        # Strategies and studies ask for the same values, and the upper level may be costly.
        self._upper = cache(problem.upper)
        self._rounding_of_f = cache(partial(rounding_of_f, problem))
        self._draws = remembered_draws(problem)
        self._tolerance = cache(self._find_tolerance)

    def feasibility(self, settings: RefereeSettings) -> Feasibility:
        if (key := repr(settings.eps_feas)) not in self._feasibilities:
            self._feasibilities[key] = Feasibility(self.problem, settings.eps_feas)
        return self._feasibilities[key]

    def tolerance(self, settings: RefereeSettings) -> Tolerance:
        if not settings.referees:
            return Tolerance(settings.eps_obj or 0.0, "stated", None)
        return self._tolerance(settings.eps_obj)[0]

    def check_precision(self, eps_obj: float | None) -> None:
        """Refuse a black box that is too noisy or too coarse, before any run is paid for."""
        if is_imprecise(self.problem):
            self._tolerance(eps_obj)

    def standard(self, settings: RefereeSettings) -> Standard:
        tolerance, searches = self.tolerance(settings), settings.searches(self.problem)
        names = (", ".join(s.name for s in searches if s.when == w) for w in ("always", "open"))
        return Standard(self.problem.name, tolerance.eps_obj, tolerance.source, *names)

    def rounding(self, x: Point, y: Point, f: float, settings: RefereeSettings) -> float:
        """The gap that the rounding of f, or a black box's slight noise, could open here."""
        return max(self._rounding_of_f(x, y, f), self._tolerance(settings.eps_obj)[1])

    def _find_tolerance(self, eps_obj: float | None) -> tuple[Tolerance, float]:
        """With it comes the least gap that the problem's values can show."""
        problem = self.problem
        slack = cache(partial(Feasibility(problem, None).search_slack, "lower"))

        def stored(method: Method, x: Point, start: Point) -> Response:
            return self._ask(method, x, start, 0, slack())[1]

        def unstored(method: Method, x: Point, start: Point) -> Response:
            return respond(problem, method, x, start, 0, slack())

        # Beside a stated eps_obj the measure only tells hairs, which is worth no paid evaluation.
        solve: Solve | None = stored
        if eps_obj is not None:
            solve = unstored if isinstance(problem, FormulaProblem) else None
        tolerance, x, y = tolerance_of(problem, eps_obj, solve)
        # Noise is rough too, and must not pass by having raised the tolerance.
        needed = tolerance.own if eps_obj is None else tolerance.eps_obj
        return tolerance, resolution(problem, x, y, needed or 0.0)

    def replications(self, settings: RefereeSettings, seed: int = 0) -> Replications | None:
        """None unless the problem is stochastic."""
        test = settings.replications, settings.alpha
        return Replications(self._draws, *test, seed) if self.problem.stochastic else None

    def evaluate(
        self,
        rows: Sequence[Row],
        settings: RefereeSettings,
        seed: int = 0,
        *,
        in_full: bool = False,
        printed_in: str = "",
    ) -> list[Claim]:
        """Unless `in_full`, only rows that may be claims have means on a stochastic problem.

        `printed_in` names the log if a program wrote the rows, and so may have rounded them.
        """
        has_digits = printed_in and settings.rules.allows_for_digits
        claims = evaluate_rows(
            rows,
            self.problem,
            self.feasibility(settings),
            printing_of(rows, self.problem, printed_in) if has_digits else None,
            self.replications(settings, seed),
            only_incumbents=not in_full and settings.history != "all",
        )
        self.accidents |= at_claims(claims)
        return claims

    def in_full(self, claim: Claim, settings: RefereeSettings, seed: int) -> Claim:
        """With means for its F and f, if it has had only one draw."""
        if claim.is_one_draw and claim not in self._in_full:
            means = self.replications(settings, seed)
            feasibility = self.feasibility(settings)
            (own,) = evaluate_rows([claim.row], self.problem, feasibility, claim.printing, means)
            self._in_full[claim] = replace(
                own, number=claim.number, start=claim.start, answer=claim.answer, new_answer=False
            )
        return self._in_full.get(claim, claim)

    def upper(self, x: Point, y: Point, settings: RefereeSettings) -> Values:
        means = self.replications(settings)
        values = means.values("upper", x, y) if means else self._upper(x, y)
        for cause in crash_causes(values):
            self.accidents[x, y] = Accident(1, cause)
        return values

    def ask(
        self,
        method: Method,
        x: Point,
        start: Point,
        seed: int,
        slack: Point,
        settings: RefereeSettings,
    ) -> tuple[SolveKey, Response]:
        """One referee's response, and its key."""
        if (factor := self.tolerance(settings).magnification(method)) != 1:
            method = replace(method, magnification=factor)
        return self._ask(method, x, start, seed, slack)

    def best_response(self, x: Point, settings: RefereeSettings) -> Response | None:
        """That of the panel from y0 and with the seed 0, so that it depends on no run.

        None if every referee failed or was stuck, since their points then say little.
        """
        slack, found = self.feasibility(settings).search_slack("lower"), list[Response]()
        for _, method, when in settings.searches(self.problem):
            is_open = not any(each.feasible and each.can_uphold for each in found)
            if not method.is_descent and (when == "always" or is_open):
                found.append(self.ask(method, x, self.problem.y0, 0, slack, settings)[1])
        best = min(found, key=lambda response: (response.violation, response.f))
        is_sound = any(each.can_uphold for each in found)
        return best if is_sound or not best.feasible else None

    def failures(self) -> Iterator[tuple[Method, Point, Response]]:
        """Each solve that failed: the referee, x, and the response with its cause."""
        for responder in self._responders.values():
            yield from ((responder.method, x, response) for x, response in responder.failures)

    def close(self) -> None:
        for responder in self._responders.values():
            responder.close()

    def _ask(
        self, method: Method, x: Point, start: Point, seed: int, slack: Point
    ) -> tuple[SolveKey, Response]:
        # A function in memory has no fingerprint, so two of one name differ only as objects.
        # Outside a study, neither has the data that a file reads.
        own = (
            identity(self.problem, method, slack),
            method.function,
            method.file and method.file.path,
        )
        if own not in self._responders:
            self._responders[own] = Responder(self.problem, method, slack, *self._options)
        request, response = self._responders[own](Request(x, start, seed))
        key = self._responders[own].identity, request
        if response.accident:
            self.accidents[key] = Accident(response.crashed, response.accident)
        return key, response
