"""Apply a strategy to a run: challenge the claims that it calls for, and keep those that stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from bilevel_referee.methods.response import Response
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.referee.accidents import Accidents
from bilevel_referee.referee.challenge import Challenge, beats, decide
from bilevel_referee.referee.challenger import Challenger
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.history import history_of
from bilevel_referee.referee.referees import Referees, SolveKey
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.strategies import STRATEGIES, intersection, repaired
from bilevel_referee.referee.verdict import Verdict, verdict_of

_UNCHALLENGED = Verdict("unchallenged")


@dataclass(frozen=True)
class Outcome:
    """One strategy on one run. `solves` are those that it needs, fresh or cached.

    worth: Under `repaired`, what each claim is worth.
    F_response: Under `repaired`, F at each claim's best response, where that is better in f.
    F_margin: On a stochastic problem, that of each repaired value, as for a Claim.
    """

    history: Sequence[Claim]
    kept: set[Claim]
    verdicts: dict[Claim, Verdict]
    solves: dict[SolveKey, Response]
    accidents: Accidents
    worth: dict[Claim, float] = field(default_factory=dict)
    F_response: dict[Claim, float] = field(default_factory=dict)
    F_margin: dict[Claim, float] = field(default_factory=dict)

    def verdict(self, claim: Claim) -> Verdict:
        return self.verdicts.get(claim, _UNCHALLENGED)


def judge(
    referees: Referees,
    rows: Sequence[Claim],
    settings: RefereeSettings,
    strategy: str,
    seed: int,
    on_challenge: Callable[[], object] = lambda: None,
) -> Outcome:
    """`rows` are all those of the run's log. Which of them are claims may turn on the verdicts."""
    run = _Run(referees, settings, seed, on_challenge)
    history, kept = run.apply(strategy, rows)
    verdicts = {
        claim: verdict_of(claim.f, made, referees.tolerance(settings))
        for claim, made in run.challenges.items()
    }
    outcome = Outcome(history, kept, verdicts, run.challenger.solves, run.challenger.accidents)
    if STRATEGIES[strategy].repairs:
        run.repair(outcome)
    referees.accidents |= outcome.accidents
    return outcome


class _Run:
    """`challenges` has all that has been made against each claim so far."""

    def __init__(
        self,
        referees: Referees,
        settings: RefereeSettings,
        seed: int,
        on_challenge: Callable[[], object],
    ) -> None:
        self.challenger = Challenger(referees, settings, seed)
        self.challenges: dict[Claim, list[Challenge]] = {}
        self._referees, self._settings, self._seed = referees, settings, seed
        self._panel, self._on_challenge = settings.by_referee(referees.problem), on_challenge
        self._survives = cache(self._challenge)

    @property
    def _eps_obj(self) -> float:
        return self._referees.tolerance(self._settings).eps_obj

    def apply(self, strategy: str, rows: Sequence[Claim]) -> tuple[list[Claim], set[Claim]]:
        """The run's history, and the claims that are kept."""
        keep = STRATEGIES[strategy].keep
        in_full = partial(self._referees.in_full, settings=self._settings, seed=self._seed)
        history_if = partial(history_of, rows, self._settings.history, in_full=in_full)
        if STRATEGIES[strategy].challenges == "all":
            history = history_if(self._stands)
            return history, keep(history, self._stands)

        def hides(claim: Claim) -> bool:
            """The other strategies go up from the lowest F, so any row is a claim once they meet
            it. Under noise that is not so, since the history follows the F that the solver saw.
            """
            return claim.row.F_seen is not None and self._has_not_fallen(claim)

        alone = [partial(self._survives, index) for index in range(len(self._panel))]
        possible, kept = list[Claim](), set[Claim]()
        while possible != (possible := history_if(hides)):
            is_joint = self._settings.combine == "joint"
            kept = keep(possible, self._stands) if is_joint else intersection(keep, possible, alone)
        claims = {*history_if(self._has_not_fallen), *self.challenges}
        history = sorted(claims, key=lambda claim: claim.number)
        return history, set(filter(self._has_not_fallen, claims & kept))

    def _challenge(self, referee: int, claim: Claim) -> bool:
        """Whether the claim survives the panel's referee of that index."""
        if claim not in self.challenges:
            self._on_challenge()
        made = self.challenger.challenge(claim, self._panel[referee])
        self.challenges.setdefault(claim, []).extend(made)
        return not any(each.revokes(claim.f, self._eps_obj) for each in made)

    def _stands(self, claim: Claim) -> bool:
        """Every referee is asked, so that a change of tolerance needs no new solve."""
        for referee in range(len(self._panel)):
            self._survives(referee, claim)
        return self._has_not_fallen(claim)

    def _has_not_fallen(self, claim: Claim) -> bool:
        if claim not in self.challenges:
            return True
        name, _ = decide(claim.f, self.challenges[claim], self._eps_obj)
        return self._settings.rules.keeps_unchecked if name == "inconclusive" else name != "revoked"

    def repair(self, outcome: Outcome) -> None:
        """Fill in what each claim is worth, and keep all that are worth anything."""
        problem, verdicts = self._referees.problem, outcome.verdicts
        means = self._referees.replications(self._settings, self._seed)
        for claim in outcome.history:
            verdict = verdicts[claim]
            is_revoked = verdict.name == "revoked"
            # With formulas it costs nothing to learn the worth under any smaller eps_obj too.
            is_bettered = verdict.f_admitted is not None and verdict.f_admitted < claim.f
            if is_revoked or (is_bettered and isinstance(problem, FormulaProblem)):
                outcome.F_response[claim] = self._F_at_response(claim)
            F_response = outcome.F_response[claim] if is_revoked else None
            outcome.worth[claim] = repaired(claim.F, claim in outcome.kept, F_response)
            if outcome.worth[claim] < math.inf:
                outcome.kept.add(claim)
                if means and is_revoked:
                    outcome.F_margin[claim] = means.F_margin(claim.row.x, verdict.witness or ())

    def _F_at_response(self, claim: Claim) -> float:
        """At the best that the witness rule admits, or inf if one that breaks G beats that too."""
        eps_obj, x = self._eps_obj, claim.row.x
        feasible = [each for each in self.challenges[claim] if each.response.feasible]
        best = min(
            (each for each in feasible if each.admitted),
            key=lambda each: (not each.beats(claim.f, eps_obj), each.response.f),
        ).response
        if any(beats(each.f_at_most, best.f, eps_obj) for each in feasible if not each.admitted):
            return math.inf
        return self.challenger.F_at(x, best.y)[0]
