"""Variables that must be whole: `x_integer` and `y_integer`."""

import math
from collections.abc import Sequence

from bilevel_referee.problems.ranges import Ranges, Refuse

# For each variable of a level, whether it must be whole.
Integer = tuple[bool, ...]

# A value this near to a whole number is taken for it. Solvers of integer programs allow as much.
WHOLE_TOLERANCE = 1e-6


def rounded(point: Sequence[float], integer: Integer) -> tuple[float, ...]:
    """With the nearest whole value for each variable that must have one."""
    return tuple(
        [
            float(round(value)) if is_integer and math.isfinite(value) else value
            for value, is_integer in zip(point, integer, strict=True)
        ]
    )


def is_whole(point: Sequence[float], integer: Integer) -> bool:
    """Whether each variable that must be whole is so, within WHOLE_TOLERANCE."""
    return all(
        math.isfinite(value) and abs(value - round(value)) <= WHOLE_TOLERANCE
        for value, is_integer in zip(point, integer)
        if is_integer
    )


def whole_ranges(ranges: Ranges, integer: Integer) -> Ranges:
    """From the least whole value of each range to the greatest. With none, low is above high."""

    def up(side: float) -> float:
        # A bound that is worked out, such as 0.3/0.1, may fall short of a whole value by rounding.
        return float(math.ceil(side - 1e-9 - 2 * math.ulp(side))) if abs(side) < 2**48 else side

    return tuple(
        (up(low), 0.0 - up(-high)) if is_integer else (low, high)
        for (low, high), is_integer in zip(ranges, integer)
    )


def lattice_size(ranges: Sequence[Sequence[float]]) -> float:
    """The number of whole points within these whole ranges, which may be inf."""
    return math.prod(max(0, high - low + 1) for low, high in ranges)


def read_integer(stated: bool | Sequence[bool], bounds: Ranges, refuse: Refuse) -> Integer:
    """From true or false, or a list with one of those for each variable."""
    integer = (stated,) * len(bounds) if isinstance(stated, bool) else tuple(map(bool, stated))
    if len(integer) != len(bounds):
        raise refuse(
            None,
            f"has {len(integer)} entries, but needs a true or false for each of {len(bounds)} "
            "variables. A single true makes them all whole",
        )
    for index, (low, high) in enumerate(whole_ranges(bounds, integer)):
        if low > high:
            least, most = bounds[index]
            raise refuse(
                None,
                f"variable {index + 1} must be whole, but no whole value lies between its bounds, "
                f"{least:g} and {most:g}",
            )
    return integer


def whole_start(start: Sequence[float], bounds: Ranges, integer: Integer) -> tuple[float, ...]:
    """The start, rounded. An entry that was within its bounds stays within them."""
    entries = zip(start, rounded(start, integer), bounds, whole_ranges(bounds, integer))
    return tuple(
        min(max(whole, least), most) if low <= value <= high else whole
        for value, whole, (low, high), (least, most) in entries
    )
