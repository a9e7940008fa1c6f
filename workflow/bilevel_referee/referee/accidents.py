"""Accidents while refereeing: evaluations that crashed or timed out, and solves that a clock ended.

Each may have changed a verdict, so they are counted, shown, and open to a retry.
"""

from collections.abc import Iterable
from dataclasses import dataclass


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


def total(accidents: Iterable[Accident]) -> Accident:
    """With the cause of the first crash, if there is one."""
    ordered = sorted(filter(None, accidents), key=lambda accident: not accident.crashed)
    return Accident(sum(each.crashed for each in ordered), ordered[0].cause if ordered else "")
