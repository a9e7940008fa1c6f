"""Apply a strategy to a history: get the responses that it calls for, and decide the verdicts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bilevel_referee.cache.responder import Responder, identity
from bilevel_referee.harness.shared_counts import SolveCounts
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.plugins.relay import OwnSeconds
from bilevel_referee.problems.problem import Point, Problem, crash_causes
from bilevel_referee.problems.tolerance import slack_for, within
from bilevel_referee.referee.accidents import Accident, Accidents, at_claims
from bilevel_referee.referee.challenge import Challenge, Verdict, decide, revokes
from bilevel_referee.referee.history import Claim, evaluate_rows
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.strategies import COMBINATIONS, STRATEGIES

TIME_LIMIT = OwnSeconds(600)
_UNCHALLENGED = Verdict("unchallenged")

# Where a response stands in the cache: the identity of its method, and the key of its request.
SolveKey = tuple[str, str]


@dataclass(frozen=True)
class Outcome:
    """One strategy on one history. `solves` are those that it needs, fresh or cached."""

    history: Sequence[Claim]
    kept: set[Claim]
    verdicts: dict[Claim, Verdict]
    solves: dict[SolveKey, Response]
    accidents: Accidents

    def verdict(self, claim: Claim) -> Verdict:
        return self.verdicts.get(claim, _UNCHALLENGED)


class Referees:
    """The referees of one problem, of any panel. The histories that they judge share solves.

    accidents: All that they have met so far. With `retry`, stored solves that had one are redone.
    """

    def __init__(
        self,
        problem: Problem,
        cache: Path | None = None,
        time_limit: float = TIME_LIMIT,
        counts: SolveCounts | None = None,
        retry: bool = False,
        handover: Path | None = None,
    ) -> None:
        self.problem = problem
        self.accidents: Accidents = {}
        self._options = cache, time_limit, counts, retry, handover
        self._responders: dict[object, Responder] = {}

    def evaluate(self, rows: Sequence[Row], settings: RefereeSettings) -> list[Claim]:
        claims = evaluate_rows(rows, self.problem, slack_for(settings.eps_feas, self.problem))
        self.accidents |= at_claims(claims)
        return claims

    def judge(
        self,
        history: Sequence[Claim],
        settings: RefereeSettings,
        strategy: str,
        seed: int,
        on_challenge: Callable[[], object] = lambda: None,
    ) -> Outcome:
        slack = slack_for(settings.eps_feas, self.problem)
        challenges: dict[Claim, list[Challenge]] = {}
        solves: dict[SolveKey, Response] = {}
        accidents: Accidents = {}

        def challenge(name: str, responder: Responder, claim: Claim, start: Point) -> Challenge:
            x = claim.row.x
            key, response = responder(x, start, seed)
            solves[responder.identity, key] = response
            if response.accident:
                accidents[responder.identity, key] = Accident(response.crashed, response.accident)
            admitted, crash = True, ""
            # G may be costly, and matters only at a response that is better than the claim.
            if settings.witness == "both-levels" and response.feasible and response.f < claim.f:
                upper = self.problem.upper(x, response.y)
                admitted, crash = within(upper, slack.G), "".join(crash_causes(upper))
                if crash:
                    accidents[x, response.y] = Accident(1, crash)
            return Challenge(name, response, admitted, crash, responder.method.from_claim)

        def stands(name: str, search: Responder, going_on: Responder | None, claim: Claim) -> bool:
            made = [challenge(name, search, claim, start_of(claim, settings, self.problem))]
            if going_on and _leaves_open(made[0], claim):
                made.append(challenge(name, going_on, claim, claim.row.y))
            if claim not in challenges:
                on_challenge()
            challenges.setdefault(claim, []).extend(made)
            return not any(revokes(each, claim.f, settings.eps_obj) for each in made)

        panel = []
        for name, method in settings.panel(self.problem).items():
            second = method.going_on()
            going_on = self._responder(second, slack.g) if second else None
            panel.append(partial(stands, name, self._responder(method, slack.g), going_on))
        kept = COMBINATIONS[settings.combine](STRATEGIES[strategy].keep, history, panel)
        verdicts = {c: decide(c.f, made, settings.eps_obj) for c, made in challenges.items()}
        self.accidents |= accidents
        return Outcome(history, kept, verdicts, solves, accidents)

    def failures(self) -> Iterator[tuple[Method, Point, Response]]:
        """Each solve that failed: the referee, x, and the response with its cause."""
        for responder in self._responders.values():
            yield from ((responder.method, x, response) for x, response in responder.failures)

    def close(self) -> None:
        for responder in self._responders.values():
            responder.close()

    def _responder(self, method: Method, slack: tuple[float, ...]) -> Responder:
        # A function in memory has no fingerprint, so two of one name differ only as objects.
        # Outside a study, neither has the data that a file reads.
        key = identity(method, slack), method.function, method.file and method.file.path
        if key not in self._responders:
            self._responders[key] = Responder(self.problem, method, slack, *self._options)
        return self._responders[key]


def start_of(claim: Claim, settings: RefereeSettings, problem: Problem) -> Point:
    """Where a referee starts its search."""
    return {"nominal": problem.y0, "claimed": claim.row.y, "same": claim.start}[settings.start]


def _leaves_open(challenge: Challenge, claim: Claim) -> bool:
    """Whether the response is neither the claim nor an admitted point below it.

    eps_obj plays no part, so that a new one needs no new solve. A referee that failed does not go
    on, or it would uphold.
    """
    response = challenge.response
    is_below = response.feasible and challenge.admitted and response.f < claim.f
    return not (is_below or response.failure or response.y == claim.row.y)
