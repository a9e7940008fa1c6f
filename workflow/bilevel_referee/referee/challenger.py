"""Challenge one run's claims: make the searches that each calls for, and weigh their responses."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bilevel_referee.methods.response import Response
from bilevel_referee.problems.problem import Point, crash_causes
from bilevel_referee.referee.accidents import Accident, Accidents
from bilevel_referee.referee.challenge import Challenge, decide
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import MOST_ALLOWED, Printing, least_gap
from bilevel_referee.referee.panel import Search
from bilevel_referee.referee.precision import check_witness
from bilevel_referee.referee.referees import Referees, SolveKey
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.verdict import is_reached

_ONLY_OUTSIDE = "its better point breaks g more than the claim does"


class Challenger:
    """For one strategy on one run. `solves` and `accidents` are those that it has needed."""

    def __init__(self, referees: Referees, settings: RefereeSettings, seed: int) -> None:
        self.solves: dict[SolveKey, Response] = {}
        self.accidents: Accidents = {}
        self._referees, self._settings, self._seed = referees, settings, seed
        self._problem, self._feasibility = referees.problem, referees.feasibility(settings)
        self._means = referees.replications(settings, seed)

    @property
    def _eps_obj(self) -> float:
        return self._referees.tolerance(self._settings).eps_obj

    def challenge(self, claim: Claim, searches: Sequence[Search]) -> list[Challenge]:
        """By one referee. If that leaves it unchecked, the cause may be the slack in g: the claim
        lies outside the searches' constraints, or their responses outside the claim's.
        """
        slack = self._feasibility.search_slack("lower")
        made = self._searched(claim, searches, slack)
        if decide(claim.f, made, self._eps_obj)[0] == "inconclusive":
            around = self._feasibility.slack_around(claim.g)
            made += self._searched(claim, searches, around) if around != slack else ()
        return made

    def F_at(self, x: Point, y: Point) -> tuple[float, str]:
        """F, or inf if G is broken, and the cause if the evaluation crashed."""
        upper = self._referees.upper(x, y, self._settings)
        if crash := "".join(crash_causes(upper)):
            self.accidents[x, y] = Accident(1, crash)
        is_broken = self._feasibility.excess("upper", x, y, upper)
        return math.inf if is_broken else upper[0], crash

    def _searched(self, claim: Claim, searches: Sequence[Search], slack: Point) -> list[Challenge]:
        made: list[Challenge] = []
        for search in searches:
            if self._is_due(search, claim, made):
                counts = not (search.method.is_descent and made[-1].response.failure)
                made.append(replace(self._made(search, claim, slack), counts=counts))
        return made

    def _is_due(self, search: Search, claim: Claim, made: Sequence[Challenge]) -> bool:
        if search.method.is_descent and made[-1].response.y == claim.row.y:
            return False  # The search before it has ended with the same descent.
        if search.when == "short":
            # eps_obj plays no part, so that a new one needs no new solve.
            response = made[-1].response
            is_below = response.feasible and made[-1].admitted and response.f < claim.f
            return not (is_below or response.failure)
        if search.when == "open":
            is_settled = decide(claim.f, made, self._eps_obj)[0] in ("revoked", "certified")
            return not (is_settled or is_reached(claim.f, made, self._eps_obj))
        return True

    def _made(self, search: Search, claim: Claim, slack: Point) -> Challenge:
        (x, y), method, settings = (claim.row.x, claim.row.y), search.method, self._settings
        start = y if method.is_descent else start_of(claim, settings.start, self._problem.y0)
        key, response = self._referees.ask(method, x, start, self._seed, slack, settings)
        rounding, f_range = 0.0, None
        if self._means:
            test = self._means.test(x, y, response, slack, len(settings.searches(self._problem)))
            response, rounding = test.response, test.rounding
            f_range = test.gap and (claim.f - test.gap[1], claim.f - test.gap[0])
        elif response.feasible and response.f < claim.f and any(slack):
            response = self._drawn_inside(response, claim)
        if response.feasible and response.f != claim.f and not self._means:
            points = (y, claim.f), (response.y, response.f)
            rounding = max(self._referees.rounding(x, *point, settings) for point in points)
        self.solves[key] = response
        if response.accident:
            self.accidents[key] = Accident(response.crashed, response.accident)
        challenge = Challenge(
            search.name,
            response,
            from_claim=start == y,
            is_descent=method.is_descent,
            rounding=rounding,
            f_range=f_range,
        )
        if claim.printing and not self._means and challenge.beats(claim.f, self._eps_obj):
            challenge = self._allowing_for(claim.printing, challenge, claim)
        if challenge.beats(claim.f, self._eps_obj):
            gap = claim.f - response.f
            check_witness(self._problem, x, response.y, response.f, gap, self._eps_obj)
        # G may be costly, and matters only at a response that is better than the claim.
        if settings.witness == "both-levels" and response.feasible and response.f < claim.f:
            F, crash = self.F_at(x, response.y)
            challenge = replace(challenge, admitted=math.isfinite(F), G_crash=crash)
        return challenge

    def _drawn_inside(self, response: Response, claim: Claim) -> Response:
        """A response must not win by breaking g more than the claim does."""
        y = self._feasibility.drawn_inside(claim.row.x, response.y, claim.g)
        if y is None:
            return replace(response, violation=math.inf, note=_ONLY_OUTSIDE)
        f = response.f if y == response.y else self._problem.lower(claim.row.x, y)[0]
        return replace(response, y=y, f=f)

    def _allowing_for(self, printing: Printing, challenge: Challenge, claim: Claim) -> Challenge:
        """Excuse a slight gap that the log's digits could explain, and refuse a wide one."""
        (x, y), eps_obj, gap = (
            (claim.row.x, claim.row.y),
            self._eps_obj,
            claim.f - challenge.f_at_most,
        )
        errors = printing.errors(x + y)
        least = least_gap(self._problem, self._feasibility, x, y, challenge.response.y, errors)
        if least > max(eps_obj, challenge.rounding):
            return challenge
        if gap > MOST_ALLOWED * eps_obj:
            doubt = f"its gap of {gap:.2g} in f is the solver's, or comes from rounding"
            raise printing.refusal(claim.number, doubt)
        return replace(challenge, rounding=gap + eps_obj)


def start_of(claim: Claim, start: str, y0: Point) -> Point:
    """Where a referee starts its search, under the setting `start`."""
    return {"nominal": y0, "claimed": claim.row.y, "same": claim.start}[start]
