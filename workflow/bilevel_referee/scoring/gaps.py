"""How false one solver's revoked claims were: by a hair, or by as much as a wrong well gives."""

import math
from collections import Counter
from dataclasses import dataclass, field

from bilevel_referee.problems.rounding import power_of_ten_above

# Gaps beyond these powers of ten count with them.
LEAST_POWER, GREATEST_POWER = -13, 3


def power_of(gap: float) -> int:
    """The k with 10^k < gap ≤ 10^(k + 1)."""
    within = min(max(gap, 10.0 ** (LEAST_POWER + 1)), 10.0 ** (GREATEST_POWER + 1))
    return math.ceil(math.log10(within)) - 1


@dataclass
class Gaps:
    """`counts` go by the gap's power of ten, and `hairs` count the part of those that are hairs."""

    counts: Counter[int] = field(default_factory=Counter)
    hairs: Counter[int] = field(default_factory=Counter)
    widest_hair: float = 0.0

    def add(self, gap: float, is_a_hair: bool, scale: float = 1.0) -> None:
        """`scale` is the problem's eps_obj_scale, so that every gap is in the units of eps_obj."""
        self.counts[power_of(gap / scale)] += 1
        if is_a_hair:
            self.hairs[power_of(gap / scale)] += 1
            self.widest_hair = max(self.widest_hair, gap / scale)

    @property
    def enough(self) -> float | None:
        """The least power of ten that as eps_obj would let every hair stand."""
        return power_of_ten_above(self.widest_hair) if self.hairs else None

    def diagnosis(self) -> str:
        """A sentence of advice if most revocations are by a hair, and else an empty text."""
        hairs, total = self.hairs.total(), self.counts.total()
        if 2 * hairs <= total:
            return ""
        return (
            f"{hairs:,} of {total:,} revocations are by a hair (at most {self.widest_hair:.2g} in "
            "f), so the solver's stopping tolerance is coarser than eps_obj. "
            f"They would stand at eps_obj = {self.enough:g}."
        )
