"""Definition 3: what the referees' responses say about one claim. This is only arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.methods.response import Response


@dataclass(frozen=True, slots=True)
class Challenge:
    """One referee's response at a claim's x.

    admitted: False if the witness rule asks the response to meet G, and it does not.
    G_crash: The cause, if the evaluation of G there crashed. It is then not admitted either.
    from_claim: The search began at the claim, and so has got as far.
    is_descent: It was only a local search from there.
    counts: False for a descent after a search that failed. It can revoke, but not uphold.
    rounding: The gap that says nothing of the claim, since it may come from rounding in f or
        from the log's digits.
    f_range: On a stochastic problem, the claim's f less the two ends of the gap's interval.
    """

    referee: str
    response: Response
    admitted: bool = True
    G_crash: str = ""
    from_claim: bool = False
    is_descent: bool = False
    counts: bool = True
    rounding: float = 0.0
    f_range: tuple[float, float] | None = None

    @property
    def f_at_least(self) -> float:
        return self.f_range[0] if self.f_range else self.response.f

    @property
    def f_at_most(self) -> float:
        return self.f_range[1] if self.f_range else self.response.f

    def beats(self, f_claim: float, eps_obj: float) -> bool:
        tolerance = max(eps_obj, self.rounding)
        return self.response.feasible and beats(self.f_at_most, f_claim, tolerance)

    def revokes(self, f_claim: float, eps_obj: float) -> bool:
        """Even a referee that failed can, with a point that it found before then."""
        return self.admitted and self.beats(f_claim, eps_obj)

    def falls_short(self, f_claim: float, eps_obj: float) -> bool:
        return not self.from_claim and beats(f_claim, self.f_at_least, max(eps_obj, self.rounding))

    def upholds(self, f_claim: float, eps_obj: float) -> bool:
        """Whether its search was such that to find no witness says something."""
        is_sound = self.counts and self.response.feasible and self.response.can_uphold
        return is_sound and not self.falls_short(f_claim, eps_obj)

    def certifies(self, f_claim: float, eps_obj: float) -> bool:
        bound, is_sound = self.response.bound, not self.response.note
        return bound is not None and is_sound and not beats(bound, f_claim, eps_obj)

    def is_refuted_by(self, f: float, eps_obj: float) -> bool:
        """Whether a point that meets g as well as its own do lies below its bound."""
        return self.response.bound is not None and beats(f, self.response.bound, eps_obj)


def beats(f_response: float, f_claim: float, eps_obj: float) -> bool:
    return f_response < f_claim - eps_obj


def decide(
    f_claim: float, challenges: Sequence[Challenge], eps_obj: float
) -> tuple[str, Challenge | None]:
    """The verdict's name, and the challenge of least f among those that decide it."""
    ordered = sorted(challenges, key=lambda each: (not each.response.feasible, each.response.f))
    feasible = [each for each in ordered if each.response.feasible]
    beating = [each for each in feasible if each.beats(f_claim, eps_obj)]
    lowest = min([f_claim, *(each.response.f for each in feasible)])
    if revoking := [each for each in beating if each.admitted]:
        return "revoked", revoking[0]
    certifying = [each for each in ordered if each.certifies(f_claim, eps_obj)]
    if certifying and not beating and not any(c.is_refuted_by(lowest, eps_obj) for c in certifying):
        return "certified", certifying[0]
    if upholding := [each for each in feasible if each.upholds(f_claim, eps_obj)]:
        return "upheld", (beating or upholding)[0]
    finished = [each for each in feasible if each.response.finished]
    return "inconclusive", next(iter(beating or finished), None)
