"""Definition 3: what the referees' responses say about one claim. This is only arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass

from bilevel_referee.methods.response import Response
from bilevel_referee.problems.problem import Point


@dataclass(frozen=True, slots=True)
class Finding:
    """A referee's response to a claim. It is `barred` if the witness rule does not admit it."""

    referee: str
    response: Response
    barred: bool = False


@dataclass(frozen=True, slots=True)
class Ruling:
    """A verdict, with the response that decided it.

    gap: f at the claim, less f at the witness.
    f_admitted: The least f among the responses that the witness rule admits.
    shielded: The claim stands only because the response that beats it breaks G.
    proven_gap: f at the claim, less the lower bound.
    """

    verdict: str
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


def revokes(finding: Finding, f_claim: float, eps_obj: float) -> bool:
    response = finding.response
    return response.feasible and not finding.barred and beats(response.f, f_claim, eps_obj)


def rule(f_claim: float, findings: Sequence[Finding], eps_obj: float) -> Ruling:
    """A referee that failed can still revoke, with a point found before that. It never upholds."""
    feasible = [finding for finding in findings if finding.response.feasible]
    feasible.sort(key=lambda finding: finding.response.f)
    revoking = [finding for finding in feasible if revokes(finding, f_claim, eps_obj)]
    beating = [finding for finding in feasible if beats(finding.response.f, f_claim, eps_obj)]
    upholding = [finding for finding in feasible if not finding.response.failure]
    bounding = [finding for finding in findings if finding.response.bound is not None]
    certifying = [
        finding
        for finding in bounding
        if not finding.response.note and not beats(_bound(finding), f_claim, eps_obj)
    ]
    notes = [
        f"{finding.referee} failed: {failure}" if failure else f"{finding.referee}: {note}"
        for finding in findings
        if (failure := finding.response.failure) or (note := finding.response.note)
    ]
    lowest = min([f_claim, *(finding.response.f for finding in feasible)])
    if refuted := [finding for finding in certifying if beats(lowest, _bound(finding), eps_obj)]:
        notes.append(f"{refuted[0].referee}: a feasible point lies below its bound")
    if revoking:
        verdict, deciding = "revoked", revoking
    elif certifying and not beating and not refuted:
        verdict, deciding = "certified", certifying
    elif upholding:
        verdict, deciding = "upheld", beating or upholding
    else:
        verdict, deciding = "inconclusive", beating
    witness = deciding[0].response if deciding and deciding[0].response.feasible else None
    bound = max(map(_bound, bounding), default=None)
    return Ruling(
        verdict,
        referee=deciding[0].referee if deciding else "",
        witness=witness.y if witness else None,
        f_witness=witness.f if witness else None,
        gap=f_claim - witness.f if witness else None,
        f_admitted=next((item.response.f for item in feasible if not item.barred), None),
        shielded=bool(beating and not revoking),
        lower_bound=bound,
        proven_gap=None if bound is None else f_claim - bound,
        note="; ".join(notes),
    )


def _bound(finding: Finding) -> float:
    assert finding.response.bound is not None
    return finding.response.bound
