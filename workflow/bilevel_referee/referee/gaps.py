"""How false one solver's revoked claims were: by a hair, or by as much as a wrong well gives."""

import math
from collections import Counter
from dataclasses import dataclass, field

# A gap is a hair if it is at most the first of these, or the second times |f|.
HAIR, RELATIVE_HAIR = 1e-3, 1e-6
# Gaps beyond these powers of ten count with them.
LEAST_POWER, GREATEST_POWER = -13, 3


def power_of(gap: float) -> int:
    """The k with 10^k < gap ≤ 10^(k + 1), so that eps_obj and HAIR fall between two of them."""
    within = min(max(gap, 10.0 ** (LEAST_POWER + 1)), 10.0 ** (GREATEST_POWER + 1))
    return math.ceil(math.log10(within)) - 1


@dataclass
class Gaps:
    """`counts` go by the gap's power of ten, and `hairs` count the part of those that are hairs."""

    counts: Counter[int] = field(default_factory=Counter)
    hairs: Counter[int] = field(default_factory=Counter)
    widest_hair: float = 0.0

    def add(self, gap: float, f: float, scale: float = 1.0) -> None:
        """`scale` is the problem's eps_obj_scale, so that every gap is in the units of eps_obj."""
        gap, f = gap / scale, f / scale
        self.counts[power_of(gap)] += 1
        if gap <= max(HAIR, RELATIVE_HAIR * abs(f)):
            self.hairs[power_of(gap)] += 1
            self.widest_hair = max(self.widest_hair, gap)

    @property
    def enough(self) -> float | None:
        """The least power of ten that as eps_obj would let every hair stand."""
        return float(f"1e{math.ceil(math.log10(self.widest_hair))}") if self.hairs else None

    def diagnosis(self, eps_obj: float, has_slack: bool) -> str:
        """Nothing, unless most are by a hair. `has_slack` is whether g has an eps_feas above 0."""
        hairs, total = self.hairs.total(), self.counts.total()
        if 2 * hairs <= total:
            return ""
        other_cause = ", unless the referee gained from eps_feas" if has_slack else ""
        return (
            f"{hairs:,} of {total:,} revocations are by a hair (at most {self.widest_hair:.2g} in "
            f"f), so the solver's stopping tolerance is coarser than eps_obj = {eps_obj:g}"
            f"{other_cause}. They would stand at eps_obj = {self.enough:g}."
        )
