"""Definition 3: what the referees' responses say about one claim. This is only arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.methods.response import Response
from bilevel_referee.problems.problem import Point


@dataclass(frozen=True, slots=True)
class Challenge:
    """One referee's response at a claim's x.

    admitted: False if the witness rule asks the response to meet G, and it does not.
    """

    referee: str
    response: Response
    admitted: bool = True


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the panel decides about a claim, with the response that decided it.

    name: `revoked`, `upheld` and so on, as in docs/method.md.
    gap: f at the claim, less f at the witness.
    f_admitted: The least f among the responses that the witness rule admits.
    shielded: The claim stands only because the response that beats it breaks G.
    proven_gap: f at the claim, less the lower bound.
    """

    name: str
    referee: str = ""
    witness: Point | None = None
    f_witness: float | None = None
    gap: float | None = None
    f_admitted: float | None = None
    shielded: bool = False
    lower_bound: float | None = None
    proven_gap: float | None = None
    note: str = ""


def beats(f_response: float, f_claim: float, eps_obj: float) -> bool:
    return f_response < f_claim - eps_obj


def revokes(challenge: Challenge, f_claim: float, eps_obj: float) -> bool:
    response = challenge.response
    return response.feasible and challenge.admitted and beats(response.f, f_claim, eps_obj)


def decide(f_claim: float, challenges: Sequence[Challenge], eps_obj: float) -> Verdict:
    """A referee that failed can still revoke, with a point found before that. It never upholds."""
    feasible = [challenge for challenge in challenges if challenge.response.feasible]
    feasible.sort(key=lambda challenge: challenge.response.f)
    revoking = [challenge for challenge in feasible if revokes(challenge, f_claim, eps_obj)]
    beating = [challenge for challenge in feasible if beats(challenge.response.f, f_claim, eps_obj)]
    upholding = [challenge for challenge in feasible if not challenge.response.failure]
    bounding = [challenge for challenge in challenges if challenge.response.bound is not None]
    certifying = [
        challenge
        for challenge in bounding
        if not challenge.response.note and not beats(_bound(challenge), f_claim, eps_obj)
    ]
    notes = [
        f"{challenge.referee} failed: {failure}" if failure else f"{challenge.referee}: {note}"
        for challenge in challenges
        if (failure := challenge.response.failure) or (note := challenge.response.note)
    ]
    lowest = min([f_claim, *(challenge.response.f for challenge in feasible)])
    if refuted := [
        challenge for challenge in certifying if beats(lowest, _bound(challenge), eps_obj)
    ]:
        notes.append(f"{refuted[0].referee}: a feasible point lies below its bound")
    if revoking:
        name, deciding = "revoked", revoking
    elif certifying and not beating and not refuted:
        name, deciding = "certified", certifying
    elif upholding:
        name, deciding = "upheld", beating or upholding
    else:
        name, deciding = "inconclusive", beating
    witness = deciding[0].response if deciding and deciding[0].response.feasible else None
    bound = max(map(_bound, bounding), default=None)
    return Verdict(
        name,
        referee=deciding[0].referee if deciding else "",
        witness=witness.y if witness else None,
        f_witness=witness.f if witness else None,
        gap=f_claim - witness.f if witness else None,
        f_admitted=next((item.response.f for item in feasible if item.admitted), None),
        shielded=bool(beating and not revoking),
        lower_bound=bound,
        proven_gap=None if bound is None else f_claim - bound,
        note="; ".join(notes),
    )


def _bound(challenge: Challenge) -> float:
    assert challenge.response.bound is not None
    return challenge.response.bound
