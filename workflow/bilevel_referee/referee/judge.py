"""Apply a strategy to a run: challenge the claims that it calls for, and keep those that stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.referee.challenge import Challenge, beats, decide, is_below, revokes
from bilevel_referee.referee.challenger import challenge_claim
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.history import StandingHistory, history_of, with_means
from bilevel_referee.referee.referees import Panel
from bilevel_referee.referee.strategies import (
    DECISIVE,
    STRATEGIES,
    UNKNOWN_TARGETS,
    Strategy,
    Targets,
    decisive,
    intersection,
    repaired,
    returned,
)
from bilevel_referee.referee.verdict import Verdict, explain


def judge(
    panel: Panel,
    rows: Sequence[Claim],
    strategy: str,
    on_challenge: Callable[[], object] = lambda: None,
    targets: Targets = UNKNOWN_TARGETS,
) -> list[Verdict]:
    """A verdict for each claim of the run's history, in order. `targets` are for `decisive`.

    `rows` are all those of its log, since which of them are claims may turn on the verdicts.
    """
    if strategy == DECISIVE:
        challenges: _Challenges = _ShortChallenges(panel, on_challenge, rows)
        history, kept = _decide(panel, rows, challenges, targets)
    else:
        challenges = _Challenges(panel, on_challenge)
        history, kept = _apply(STRATEGIES[strategy], panel, rows, challenges)
    verdicts = [replace(challenges.verdict(claim), kept=claim in kept) for claim in history]
    if STRATEGIES[strategy].repairs:
        return [_repaired(panel, verdict) for verdict in verdicts]
    return verdicts


class _Challenges:
    """`made` has all those against each claim so far. No referee challenges a claim twice."""

    def __init__(self, panel: Panel, on_challenge: Callable[[], object]) -> None:
        self.made: dict[Claim, list[Challenge]] = {}
        self._panel, self._on_challenge = panel, on_challenge
        self.survives = cache(self._survives)

    def _survives(self, referee: int, claim: Claim) -> bool:
        """Whether the panel's referee of that index does not revoke the claim."""
        if claim not in self.made:
            self._on_challenge()
        own = self._challenges_by(referee, claim)
        self.made.setdefault(claim, []).extend(own)
        return not any(map(revokes, own))

    def _challenges_by(self, referee: int, claim: Claim) -> list[Challenge]:
        return challenge_claim(self._panel, claim, self._panel.searches[referee])

    def stands(self, claim: Claim) -> bool:
        """Every referee is asked, so that a change of tolerance needs no new solve."""
        for referee in range(len(self._panel.searches)):
            self.survives(referee, claim)
        return self.stands_so_far(claim)

    def verdict(self, claim: Claim) -> Verdict:
        if made := self.made.get(claim):
            return explain(claim, made, self._panel.tolerance)
        return Verdict(claim, "unchallenged")

    def stands_so_far(self, claim: Claim) -> bool:
        """By the challenges that have been made, if any."""
        name = decide(self.made[claim]) if claim in self.made else "unchallenged"
        if name == "inconclusive":
            return self._panel.settings.rules.keeps_unchecked
        return name != "revoked"


class _ShortChallenges(_Challenges):
    """Those of `decisive`, which end at their first witness. Its gap need not be the whole gap.

    So only the run's answer can be said to miss by a hair, and its challenge goes on to show that.
    """

    def __init__(
        self, panel: Panel, on_challenge: Callable[[], object], rows: Sequence[Claim]
    ) -> None:
        super().__init__(panel, on_challenge)
        self._answer = returned([row for row in rows if row.feasible])

    def _challenges_by(self, referee: int, claim: Claim) -> list[Challenge]:
        def is_enough(challenge: Challenge) -> bool:
            is_a_hair = self._panel.tolerance.is_a_hair(claim.f - challenge.f_at_most)
            return revokes(challenge) and not (is_a_hair and claim is self._answer)

        if any(map(is_enough, self.made.get(claim, ()))):
            return []
        return challenge_claim(self._panel, claim, self._panel.searches[referee], is_enough)

    def verdict(self, claim: Claim) -> Verdict:
        verdict = super().verdict(claim)
        return verdict if claim is self._answer else replace(verdict, by_a_hair=False)


def _decide(
    panel: Panel, rows: Sequence[Claim], challenges: _Challenges, targets: Targets
) -> tuple[list[Claim], set[Claim]]:
    """As `_apply`, for `decisive`. It challenges no row that would not be a claim of Complete's."""
    in_full, kind = cache(partial(with_means, panel)), panel.settings.history
    if kind == "standing":
        is_claim = StandingHistory(rows, challenges.stands, in_full).is_claim
        # A stochastic row has its place by its mean F, which is paid for only if it is a claim.
        rated = (in_full(r) for r in rows if r.feasible and (not r.is_one_draw or is_claim(r)))
        possible = [claim for claim in rated if claim.feasible]
        decisive(possible, lambda claim: is_claim(claim) and challenges.stands(claim), targets)
    else:
        decisive(history_of(rows, kind, in_full=in_full), challenges.stands, targets)
    history = history_of(rows, kind, challenges.stands_so_far, in_full)
    # Under noise, a claim may also have been challenged to learn whether it hides another.
    claims = sorted({*history, *challenges.made}, key=lambda claim: claim.number)
    return claims, set(filter(challenges.stands_so_far, challenges.made))


def _apply(
    strategy: Strategy, panel: Panel, rows: Sequence[Claim], challenges: _Challenges
) -> tuple[list[Claim], set[Claim]]:
    """The run's history, and the claims that are kept."""
    in_full = cache(partial(with_means, panel))
    history_if = partial(history_of, rows, panel.settings.history, in_full=in_full)
    if strategy.challenges == "all":
        history = history_if(challenges.stands)
        return history, strategy.keep(history, challenges.stands)

    # The other strategies go up from the lowest F, so they may take any row for a claim once they
    # meet it. Under noise the history follows the F that the solver saw. There a claim hides later
    # rows until it falls, and the strategy is applied again until none does.
    def hides(claim: Claim) -> bool:
        return claim.row.F_seen is not None and challenges.stands_so_far(claim)

    alone = [partial(challenges.survives, index) for index in range(len(panel.searches))]
    possible: list[Claim] = []
    kept: set[Claim] = set()
    while (now := history_if(hides)) != possible:
        possible = now
        if panel.settings.combine == "joint":
            kept = strategy.keep(possible, challenges.stands)
        else:
            kept = intersection(strategy.keep, possible, alone)
    claims = {*history_if(challenges.stands_so_far), *challenges.made}
    history = sorted(claims, key=lambda claim: claim.number)
    return history, set(filter(challenges.stands_so_far, claims & kept))


def _repaired(panel: Panel, verdict: Verdict) -> Verdict:
    """With what the claim is worth. It is kept if that is anything."""
    claim, is_revoked = verdict.claim, verdict.name == "revoked"
    # With formulas it costs nothing to learn the worth under any smaller eps_obj too.
    is_bettered = verdict.f_admitted is not None and verdict.f_admitted < claim.f
    if is_revoked or (is_bettered and isinstance(panel.problem, FormulaProblem)):
        verdict = replace(verdict, F_response=_F_at_response(panel, verdict))
    worth = repaired(claim.F, verdict.kept, verdict.F_response if is_revoked else None)
    if panel.replications and is_revoked and worth < math.inf:
        margin = panel.replications.F_margin(claim.row.x, verdict.witness or ())
        verdict = replace(verdict, F_margin=margin)
    return replace(verdict, F_repaired=worth, kept=worth < math.inf)


def _F_at_response(panel: Panel, verdict: Verdict) -> float:
    """At the best that the witness rule admits, or inf if one that breaks G beats that too."""
    feasible = [each for each in verdict.challenges if each.response.feasible]
    admitted = (each for each in feasible if each.admitted)
    best = min(admitted, key=lambda each: (not beats(each), each.response.f))
    barred = (each.f_at_most for each in feasible if not each.admitted)
    if any(is_below(f, best.response.f, best.eps_obj) for f in barred):
        return math.inf
    return panel.feasible_F(verdict.claim.row.x, best.response.y)[0]
