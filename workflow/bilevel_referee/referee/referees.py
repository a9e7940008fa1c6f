"""The referees of one problem, and those referees as the panel that judges one run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path

from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request, identity
from bilevel_referee.methods.memory import room_for
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response, respond
from bilevel_referee.methods.shared_counts import SolveCounts
from bilevel_referee.methods.solve_budget import GRADIENTS
from bilevel_referee.points import MANY, as_point
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.problem import Point, Problem, Values, crash_causes
from bilevel_referee.problems.rounding import rounding_of_f
from bilevel_referee.problems.tolerance import EpsFeas
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.challenge import SolveKey
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.declarations import beside, check_gradient, check_mu
from bilevel_referee.referee.precision import is_imprecise
from bilevel_referee.referee.replications import Replications, remembered_draws
from bilevel_referee.referee.searches import LBFGS, suits_lbfgs
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import returned
from bilevel_referee.referee.tolerance import Tolerance, tolerance_of
from bilevel_referee.usercode.relay import LimitExcludingBlackBox

TIME_LIMIT = LimitExcludingBlackBox(600)

# Where an accident happened: in a solve, or at a point. One that several claims share counts once.
Place = SolveKey | tuple[Point, Point]


class Referees:
    """All that is solved or evaluated once for a problem, whichever runs and studies need it.

    The arguments are those of a Responder, and `folder` is its cache.
    """

    def __init__(
        self,
        problem: Problem,
        folder: Path | None = None,
        time_limit: float | None = TIME_LIMIT,
        counts: SolveCounts | None = None,
        retry: bool = False,
        shared_failures: Path | None = None,
    ) -> None:
        self.problem = problem
        self.accidents: dict[Place, Accident] = {}
        remembered = lru_cache(room_for(problem.n_y, 0) if problem.n_y > MANY else None)
        self.upper = remembered(problem.upper)
        self.rounding_of_f = remembered(partial(rounding_of_f, problem))
        self.draws = remembered_draws(problem)
        self.tolerance = cache(self._tolerance)
        self._check_gradient = cache(partial(check_gradient, problem))
        self._options = folder, time_limit, counts, retry, shared_failures
        self._responders: dict[object, Responder] = {}
        self._feasibilities: dict[str, Feasibility] = {}

    def respond(self, method: Method, request: Request, slack: Point) -> tuple[SolveKey, Response]:
        # Two functions in memory, or two files that read other data, may have one identity.
        code = method.function, method.file and method.file.path
        if (own := (identity(self.problem, method, slack), code)) not in self._responders:
            self._responders[own] = Responder(self.problem, method, slack, *self._options)
        key, response = self._responders[own](request)
        solve = self._responders[own].identity, key
        if response.accident:
            self.accidents[solve] = Accident(response.crashed, response.accident)
        return solve, response

    def feasibility(self, eps_feas: EpsFeas | None) -> Feasibility:
        if (key := repr(eps_feas)) not in self._feasibilities:
            self._feasibilities[key] = Feasibility(self.problem, eps_feas)
        return self._feasibilities[key]

    def _tolerance(self, eps_obj: float | None) -> Tolerance:
        def solve(method: Method, x: Point, start: Point) -> Response:
            slack = self.feasibility(None).search_slack("lower")
            if eps_obj is None:
                return self.respond(method, Request(x, start), slack)[1]
            return respond(self.problem, method, x, start, 0, slack)

        # Beside a stated eps_obj the measure only tells hairs. That is worth no paid evaluation,
        # and its solves are neither stored nor counted.
        is_measured = eps_obj is None or not isinstance(self.problem, BlackBox)
        self._check_gradient(*self.start)
        return tolerance_of(self.problem, eps_obj, solve if is_measured else None)

    @property
    def start(self) -> tuple[Point, Point]:
        return self.problem.x_within_bounds(self.problem.x0), self.problem.y0

    def check_black_box(self, eps_obj: float | None) -> None:
        """Before a run is paid for, refuse one that is noisy, coarse or has a wrong gradient."""
        if is_imprecise(self.problem):
            self.tolerance(eps_obj)
        self._check_gradient(*self.start)

    def check_declarations(self, x: Point, y: Point, eps_obj: float) -> None:
        """Raise if the values near this point contradict a black box's `grad_f` or its μ."""
        problem = self.problem
        self._check_gradient(x, y)
        if isinstance(problem, BlackBox) and problem.is_strongly_convex and suits_lbfgs(problem):
            check_mu(problem, x)
            # From a random start, a descent has a part along every direction.
            options = {"role": "check", "gap": eps_obj, "steps": GRADIENTS}
            method = replace(LBFGS, options=options, lower_per_solve=2 * LBFGS.budget(problem))
            slack = self.feasibility(None).search_slack("lower")
            self.respond(method, Request(x, beside(problem, y)), slack)

    def failures(self) -> Iterator[tuple[Method, Point, Response]]:
        """Each solve that failed: the referee, x, and the response with its cause."""
        for responder in self._responders.values():
            yield from ((responder.method, x, response) for x, response in responder.failures)

    def close(self) -> None:
        for responder in self._responders.values():
            responder.close()


class Panel:
    """The referees under one study's settings, with one run's seed.

    searches: For each referee, all that it may make for one claim.
    replications: None unless the problem is stochastic.
    accidents: Those at this run's rows and in its challenges.
    """

    def __init__(self, referees: Referees, settings: RefereeSettings, seed: int = 0) -> None:
        self._referees, self.settings, self._seed = referees, settings, seed
        self.problem = referees.problem
        self.searches = settings.by_referee(self.problem)
        self.feasibility = referees.feasibility(settings.eps_feas)
        means = Replications(referees.draws, settings.replications, settings.alpha, seed)
        self.replications = means if self.problem.stochastic else None
        self.accidents: dict[Place, Accident] = {}

    @cached_property
    def tolerance(self) -> Tolerance:
        if not self.settings.referees:
            return Tolerance(self.settings.eps_obj or 0.0, "stated")
        return self._referees.tolerance(self.settings.eps_obj)

    def standard(self) -> Standard:
        searches = self.settings.searches(self.problem)
        always = dict.fromkeys(s.name for s in searches if s.when in ("always", "upheld"))
        if_open = dict.fromkeys(
            s.name for s in searches if s.when == "open" and s.name not in always
        )
        eps_obj, source = self.tolerance.eps_obj, self.tolerance.source
        return Standard(self.problem.name, eps_obj, source, ", ".join(always), ", ".join(if_open))

    def respond(
        self, method: Method, x: Point, start: Point, slack: Point
    ) -> tuple[SolveKey, Response]:
        if (factor := self.tolerance.magnification(method)) != 1:
            method = replace(method, magnification=factor)
        if method.takes_gradient:
            method = replace(method, options={**method.options, "gap": self.tolerance.eps_obj})
        return self._referees.respond(method, Request(x, as_point(start), self._seed), slack)

    def check_declarations(self, claims: Sequence[Claim]) -> None:
        """At the run's answer, which decides most. They may hold at x0, and fail there."""
        answer = returned([claim for claim in claims if claim.feasible])
        if answer and self.settings.referees:
            self._referees.check_declarations(answer.row.x, answer.row.y, self.tolerance.eps_obj)

    def rounding(self, x: Point, y: Point, f: float) -> float:
        """The gap that the rounding of f, or a black box's slight noise, could open here."""
        return max(self._referees.rounding_of_f(x, y, f), self.tolerance.resolution)

    def upper(self, x: Point, y: Point) -> Values:
        """F and G at a response. Means have the seeds of run 0, so that all runs share them."""
        if self.replications:
            values = replace(self.replications, seed=0).values("upper", x, y)
        else:
            values = self._referees.upper(x, y)
        for cause in crash_causes(values):
            self.note_accident((x, y), Accident(1, cause))
        return values

    def feasible_F(self, x: Point, y: Point) -> tuple[float, str]:
        """F at a response, or inf if G is broken, and the cause if the evaluation crashed."""
        values = self.upper(x, y)
        is_broken = self.feasibility.excess("upper", x, y, values)
        return math.inf if is_broken else values[0], "".join(crash_causes(values))

    def note_accident(self, place: Place, accident: Accident) -> None:
        self.accidents[place] = self._referees.accidents[place] = accident
