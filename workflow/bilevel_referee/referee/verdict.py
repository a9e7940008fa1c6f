"""A verdict with its evidence, and with a note on all that makes it weaker than it might be."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bilevel_referee.problems.problem import Point
from bilevel_referee.referee.challenge import (
    Challenge,
    beats,
    certifies,
    decide,
    falls_short,
    is_reached,
    revokes,
    upholds,
)
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.tolerance import Tolerance

_FALLS_SHORT = "did not get as far as the claim"
_ONLY_FROM_CLAIM = "its search fell short of the claim, and it found nothing better from there"
_STUCK = "never left its start, and so shows nothing. Its steps may be too long for y"
_OFF_LATTICE = (
    "cannot search among whole values, and so upholds nothing. Use global, or a method that takes "
    "`integer`"
)


@dataclass(frozen=True, slots=True)
class Verdict:
    """What became of one row under one strategy. docs/results.md defines the fields, as columns.

    name: `revoked`, `upheld` and so on, as in docs/method.md.
    challenges: All that were made against it. The evidence is that of the one that decided.
    f_admitted: The least f among the responses that the witness rule admits. With noise it is the
        least `f_at_most`, so that it tells the verdict under any other eps_obj in the same way.
    F_margin: That of `F_repaired`, where this is not the claim's own F.
    """

    claim: Claim
    name: str
    kept: bool = False
    challenges: Sequence[Challenge] = ()
    referee: str = ""
    witness: Point | None = None
    f_witness: float | None = None
    gap: float | None = None
    f_admitted: float | None = None
    shielded: bool = False
    lower_bound: float | None = None
    proven_gap: float | None = None
    note: str = ""
    f_rounding: float | None = None
    gap_low: float | None = None
    gap_high: float | None = None
    eps_obj: float | None = None
    by_a_hair: bool = False
    F_repaired: float | None = None
    F_response: float | None = None
    F_margin: float | None = None


def outside_history(claim: Claim) -> Verdict:
    return Verdict(claim, "unclaimed" if claim.feasible else "infeasible", note=claim.note)


def explain(claim: Claim, challenges: Sequence[Challenge], tolerance: Tolerance) -> Verdict:
    """The verdict of `decide`, with its evidence and its note."""
    name = decide(challenges)
    deciding = _deciding(name, challenges)
    admitted = [each.f_at_most for each in challenges if each.response.feasible and each.admitted]
    bounds = [each.response.bound for each in challenges if each.response.bound is not None]
    verdict = Verdict(
        claim,
        name,
        challenges=challenges,
        referee=deciding.referee if deciding else "",
        f_admitted=min(admitted, default=None),
        shielded=name != "revoked" and any(map(beats, challenges)),
        lower_bound=max(bounds, default=None),
        proven_gap=claim.f - max(bounds) if bounds else None,
        note="; ".join(dict.fromkeys(_notes(name, deciding, challenges))),
        eps_obj=tolerance.eps_obj,
        by_a_hair=name == "revoked" and tolerance.is_a_hair(claim.f - min(admitted)),
    )
    if not (deciding and deciding.response.feasible):
        return verdict
    return replace(
        verdict,
        witness=deciding.response.y,
        f_witness=deciding.response.f,
        gap=claim.f - deciding.response.f,
        f_rounding=deciding.rounding,
        gap_low=claim.f - deciding.f_at_most if deciding.f_range else None,
        gap_high=claim.f - deciding.f_at_least if deciding.f_range else None,
    )


def _deciding(name: str, challenges: Sequence[Challenge]) -> Challenge | None:
    """The one of least f among those that give this verdict, or that only G keeps from revoking."""

    def finishes(challenge: Challenge) -> bool:
        return challenge.response.feasible and challenge.response.finished

    gives = {"revoked": revokes, "certified": certifies, "upheld": upholds}.get(name, finishes)
    shielded = [each for each in challenges if beats(each)] if name != "revoked" else []
    return min(
        shielded or filter(gives, challenges),
        key=lambda each: (not each.response.feasible, each.response.f),
        default=None,
    )


def _notes(name: str, deciding: Challenge | None, challenges: Sequence[Challenge]) -> Iterator[str]:
    """What went wrong, and why the claim is not certified, not checked, or not revoked."""
    for challenge in challenges:
        yield from _mishaps(challenge)
    if name in ("upheld", "inconclusive"):
        yield from _why_unproven(challenges)
    if name == "inconclusive":
        yield from _why_unchecked(challenges)
    elif deciding and _is_saved_by_rounding(deciding):
        gap = deciding.f_claim - deciding.response.f
        yield f"the gap of {gap:.2g} is within the rounding of f or of the log"
    elif name == "upheld" and not is_reached(challenges):
        searched = [each for each in challenges if not each.is_descent] or challenges
        yield f"{searched[0].referee}: {_ONLY_FROM_CLAIM}"


def _is_saved_by_rounding(challenge: Challenge) -> bool:
    return beats(replace(challenge, rounding=0.0)) and not beats(challenge)


def _mishaps(challenge: Challenge) -> Iterator[str]:
    """What went wrong in one challenge, whatever the verdict."""
    referee, response = challenge.referee, challenge.response
    if not response.finished:
        yield f"{referee} failed: {response.failure or response.note}"
    elif response.note:
        yield f"{referee}: {response.note}"
    if response.crashed:
        crashed = f"{response.crashed} of its evaluations crashed or timed out"
        yield f"{referee}: {crashed} ({response.accident})"
    if challenge.G_crash:
        yield f"{referee}: G crashed or timed out at its better point ({challenge.G_crash})"


def _why_unproven(challenges: Sequence[Challenge]) -> Iterator[str]:
    """For each sound bound that neither certifies nor comes with a witness."""
    for challenge in challenges:
        referee, bound = challenge.referee, challenge.response.bound
        if bound is None or challenge.response.note or challenge.is_brief:
            continue
        if any(map(beats, challenges)):
            yield f"{referee}: no certificate, since there is a better response"
        elif certifies(challenge):
            yield f"{referee}: a feasible point lies below its bound"
        else:
            gap = challenge.f_claim - bound
            yield f"{referee}: its bound is {gap:.2g} below the claim, but it found no witness"


def _why_unchecked(challenges: Sequence[Challenge]) -> Iterator[str]:
    """Each reason once, after the referees that it holds for."""
    referees: dict[str, list[str]] = {}
    for challenge in challenges:
        if reason := _why_not_upheld(challenge):
            referees.setdefault(reason, []).append(challenge.referee)
    return (f"{', '.join(dict.fromkeys(own))}: {reason}" for reason, own in referees.items())


def _why_not_upheld(challenge: Challenge) -> str:
    """Nothing for a referee that failed, which `_mishaps` tells."""
    response = challenge.response
    if response.off_lattice:
        return _OFF_LATTICE
    if response.feasible and response.finished:
        return _STUCK if response.stuck else _FALLS_SHORT if falls_short(challenge) else ""
    if response.feasible or response.failure:
        return ""
    if response.violation < math.inf:
        return f"found no point that meets g (its least violation is {response.violation:.2g})"
    if response.evaluations and (response.aborted or not response.note):
        return "f or g fails at the start, and at any other point that it tried"
    return ""
