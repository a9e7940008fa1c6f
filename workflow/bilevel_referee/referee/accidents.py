"""Accidents while refereeing: evaluations that crashed or timed out, and solves that a clock ended.

Each may have changed a verdict, so they are counted, shown, and open to a retry.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from bilevel_referee.referee.claim import Claim


@dataclass(frozen=True)
class Accident:
    """`crashed` counts evaluations, and is 0 if only a clock ended a solve."""

    crashed: int = 0
    cause: str = ""

    def __bool__(self) -> bool:
        return bool(self.cause)

    def __str__(self) -> str:
        if not self.crashed:
            return f"a clock stopped a solve ({self.cause})"
        count = f"{self.crashed:,} of the evaluations"
        return f"{count} crashed or timed out, and those points count as infeasible ({self.cause})"


# By the solve or the point, so that one which several claims or strategies share counts once.
Accidents = dict[object, Accident]


def at_claims(claims: Iterable[Claim]) -> Accidents:
    return {
        (claim.row.x, claim.row.y): Accident(len(claim.crashes), claim.crashes[0])
        for claim in claims
        if claim.crashes
    }


def total(accidents: Iterable[Accident]) -> Accident:
    """With the cause of the first crash, if there is one."""
    ordered = sorted(filter(None, accidents), key=lambda accident: not accident.crashed)
    return Accident(sum(each.crashed for each in ordered), ordered[0].cause if ordered else "")
