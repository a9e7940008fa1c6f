"""Hear a history: get the referees' responses that a strategy calls for, and rule on them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bilevel_referee.cache.responder import Responder, Tally, identity
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import Response
from bilevel_referee.problems.problem import Point, Problem
from bilevel_referee.problems.tolerance import slack_for, within
from bilevel_referee.referee.challenge import Finding, Ruling, revokes, rule
from bilevel_referee.referee.history import Claim
from bilevel_referee.referee.rules import Rules
from bilevel_referee.referee.strategies import COMBINATIONS, STRATEGIES

TIME_LIMIT = 600.0
_UNCHALLENGED = Ruling("unchallenged")


@dataclass(frozen=True)
class Outcome:
    """One strategy on one history. `solves` are those it needs, by referee identity and key."""

    history: Sequence[Claim]
    kept: set[Claim]
    rulings: dict[Claim, Ruling]
    solves: dict[tuple[str, str], Response]

    def ruling(self, claim: Claim) -> Ruling:
        return self.rulings.get(claim, _UNCHALLENGED)


class Court:
    """The referees of one problem. All the histories heard here share their solves."""

    def __init__(
        self, problem: Problem, cache: Path | None = None, time_limit: float = TIME_LIMIT
    ) -> None:
        self.problem = problem
        self.tally = Tally()
        self._new_responder = partial(
            Responder, problem, cache=cache, time_limit=time_limit, tally=self.tally
        )
        self._responders: dict[object, Responder] = {}

    def hear(
        self,
        history: Sequence[Claim],
        rules: Rules,
        strategy: str,
        seed: int,
        on_challenge: Callable[[], object] = lambda: None,
    ) -> Outcome:
        slack = slack_for(rules.eps_feas, self.problem)
        findings: dict[Claim, list[Finding]] = {}
        solves: dict[tuple[str, str], Response] = {}

        def stands(name: str, responder: Responder, claim: Claim) -> bool:
            x = claim.row.x
            key, response = responder(x, self._start(claim, rules), seed)
            solves[responder.identity, key] = response
            # G matters only at a response that is better than the claim.
            barred = (
                rules.witness == "both-levels"
                and response.feasible
                and response.f < claim.f
                and not within(self.problem.upper(x, response.y), slack.G)
            )
            finding = Finding(name, response, barred)
            if claim not in findings:
                on_challenge()
            findings.setdefault(claim, []).append(finding)
            return not revokes(finding, claim.f, rules.eps_obj)

        panel = [
            partial(stands, name, self._responder(method, slack.g))
            for name, method in zip(rules.referee_names(), rules.referees)
        ]
        kept = COMBINATIONS[rules.combine](STRATEGIES[strategy], history, panel)
        rulings = {claim: rule(claim.f, found, rules.eps_obj) for claim, found in findings.items()}
        return Outcome(history, kept, rulings, solves)

    def failures(self) -> Iterator[tuple[Method, Point, Response]]:
        for responder in self._responders.values():
            yield from ((responder.method, x, response) for x, response in responder.failures)

    def close(self) -> None:
        for responder in self._responders.values():
            responder.close()

    def _responder(self, method: Method, slack: tuple[float, ...]) -> Responder:
        key = identity(method, slack), method.function
        if key not in self._responders:
            self._responders[key] = self._new_responder(method, slack)
        return self._responders[key]

    def _start(self, claim: Claim, rules: Rules) -> Point:
        starts = {"nominal": self.problem.y0, "claimed": claim.row.y, "same": claim.start}
        return starts[rules.start]
