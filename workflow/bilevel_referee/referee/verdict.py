"""A verdict with its evidence, and with a note on all that makes it weaker than it might be."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bilevel_referee.problems.problem import Point
from bilevel_referee.referee.challenge import Challenge, beats, decide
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
    """What the panel decides about a claim, with the response that decided it.

    name: `revoked`, `upheld` and so on, as in docs/method.md.
    gap: f at the claim, less f at the witness.
    f_admitted: The least f among the responses that the witness rule admits. With noise it is the
        least `f_at_most`, so that it tells the verdict under any other eps_obj in the same way.
    shielded: The claim stands only because the response that beats it breaks G.
    proven_gap: f at the claim, less the lower bound.
    f_rounding: The `rounding` of the response that decided it.
    gap_low, gap_high: On a stochastic problem, the interval of the gap.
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
    f_rounding: float | None = None
    gap_low: float | None = None
    gap_high: float | None = None
    eps_obj: float | None = None
    by_a_hair: bool = False


def verdict_of(f_claim: float, challenges: Sequence[Challenge], tolerance: Tolerance) -> Verdict:
    eps_obj = tolerance.eps_obj
    name, deciding = decide(f_claim, challenges, eps_obj)
    found = deciding if deciding and deciding.response.feasible else None
    f_range = found.f_range if found else None
    admitted = [each.f_at_most for each in challenges if each.response.feasible and each.admitted]
    bounds = [each.response.bound for each in challenges if each.response.bound is not None]
    notes = [note for challenge in challenges for note in _mishaps(challenge)]
    notes += _reasons(name, found, f_claim, challenges, eps_obj)
    return Verdict(
        name,
        referee=deciding.referee if deciding else "",
        witness=found.response.y if found else None,
        f_witness=found.response.f if found else None,
        gap=f_claim - found.response.f if found else None,
        f_admitted=min(admitted, default=None),
        shielded=name != "revoked" and any(each.beats(f_claim, eps_obj) for each in challenges),
        lower_bound=max(bounds, default=None),
        proven_gap=f_claim - max(bounds) if bounds else None,
        note="; ".join(dict.fromkeys(notes)),
        f_rounding=found.rounding if found else None,
        gap_low=f_claim - f_range[1] if f_range else None,
        gap_high=f_claim - f_range[0] if f_range else None,
        eps_obj=eps_obj,
        by_a_hair=name == "revoked" and tolerance.is_a_hair(f_claim - min(admitted)),
    )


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


def _reasons(
    name: str, found: Challenge | None, f: float, challenges: Sequence[Challenge], eps_obj: float
) -> Iterator[str]:
    """Why a claim with this f is not certified, not checked, or not revoked for its gap."""
    if name in ("upheld", "inconclusive"):
        yield from _why_unproven(f, challenges, eps_obj)
    if name == "inconclusive":
        yield from _why_unchecked(f, challenges, eps_obj)
    elif found and beats(found.f_at_most, f, eps_obj) and not found.beats(f, eps_obj):
        yield f"the gap of {f - found.response.f:.2g} is within the rounding of f or of the log"
    elif name == "upheld" and not is_reached(f, challenges, eps_obj):
        yield f"{challenges[0].referee}: {_ONLY_FROM_CLAIM}"


def is_reached(f_claim: float, challenges: Sequence[Challenge], eps_obj: float) -> bool:
    """Whether a search upholds the claim that was more than a descent from it."""
    return any(each.upholds(f_claim, eps_obj) for each in challenges if not each.is_descent)


def _why_unproven(f_claim: float, challenges: Sequence[Challenge], eps_obj: float) -> Iterator[str]:
    """For each sound bound that neither certifies nor comes with a witness."""
    is_beaten = any(each.beats(f_claim, eps_obj) for each in challenges)
    for challenge in challenges:
        referee, bound = challenge.referee, challenge.response.bound
        if bound is None or challenge.response.note:
            continue
        if is_beaten:
            yield f"{referee}: no certificate, since there is a better response"
        elif challenge.certifies(f_claim, eps_obj):
            yield f"{referee}: a feasible point lies below its bound"
        else:
            gap = f_claim - bound
            yield f"{referee}: its bound is {gap:.2g} below the claim, but it found no witness"


def _why_unchecked(
    f_claim: float, challenges: Sequence[Challenge], eps_obj: float
) -> Iterator[str]:
    """Each reason once, after the referees that it holds for."""
    referees: dict[str, dict[str, None]] = {}
    for challenge in challenges:
        if reason := _why_not_upheld(f_claim, challenge, eps_obj):
            referees.setdefault(reason, {})[challenge.referee] = None
    return (f"{', '.join(own)}: {reason}" for reason, own in referees.items())


def _why_not_upheld(f_claim: float, challenge: Challenge, eps_obj: float) -> str:
    """Nothing for a referee that failed, which `_mishaps` tells."""
    response = challenge.response
    if response.off_lattice:
        return _OFF_LATTICE
    if response.feasible and response.finished:
        is_short = challenge.falls_short(f_claim, eps_obj)
        return _STUCK if response.stuck else _FALLS_SHORT if is_short else ""
    if response.feasible or response.failure:
        return ""
    if response.violation < math.inf:
        return f"found no point that meets g (its least violation is {response.violation:.2g})"
    if response.evaluations and (response.aborted or not response.note):
        return "f or g fails at the start, and at any other point that it tried"
    return ""
