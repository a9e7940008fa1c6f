"""A problem's known optimum. It judges results, so no solver sees it and no cache key holds it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from bilevel_referee.errors import InputError

# A claim within eps_obj of rational gains a little F, and a best known value is not exact.
MARGIN, RELATIVE_MARGIN = 1e-6, 1e-9


@dataclass(frozen=True)
class Optimum:
    """F and f at the solution, or at the best point known."""

    F: float
    f: float | None = None

    def is_beaten_by(self, F: float) -> bool:
        return self.F > F and not self.is_near(F)

    def is_near(self, F: float) -> bool:
        return abs(self.F - F) <= MARGIN + RELATIVE_MARGIN * abs(self.F)

    def stated(self) -> dict[str, float]:
        """As a problem file has it."""
        return {key: value for key, value in vars(self).items() if value is not None}


def read_optimum(stated: object) -> Optimum | None:
    """From a mapping such as `{F: 0.5, f: 0}`, or from None."""
    if stated is None:
        return None
    if not isinstance(stated, Mapping) or not {"F"} <= stated.keys() <= {"F", "f"}:
        raise InputError("must be a mapping with the key F, and perhaps f")
    for key, value in stated.items():
        if not isinstance(value, Real) or not abs(float(value)) < math.inf:
            raise InputError(f"{key} must be a finite number, found {value!r:.60}")
    return Optimum(**{key: float(value) for key, value in stated.items()})
