"""A (low, high) for each variable of a level: its bounds, and the finite box to sample in."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.errors import InputError
from bilevel_referee.points import MANY

Ranges = tuple[tuple[float, float], ...]
# A user's [low, high] for each variable, with None for a missing side.
Pairs = Sequence[Sequence[float | None]]
# Makes the error for a cause, at the variable with that index or else at the whole list.
Refuse = Callable[[int | None, str], InputError]

# A missing side of a box lies this many times the start's size from the start. A change alters the
# answers of every solver that takes a box, and so needs new revisions.
_REACH = 10.0


def box_about(start: Sequence[float], bounds: Ranges, own: Ranges) -> Ranges:
    """Each side is the bound, or else the problem's own, or else 10·max(1, |v|) from v.

    v is the start, moved within the sides that there are.
    """
    box = []
    for value, (low, high), (own_low, own_high) in zip(start, bounds, own or bounds):
        low, high = max(low, own_low), min(high, own_high)
        centre = min(max(value, low), high)
        reach = _REACH * max(1.0, abs(centre))
        low = low if low > -math.inf else max(centre - reach, -sys.float_info.max)
        high = high if high < math.inf else min(centre + reach, sys.float_info.max)
        box.append((low, high))
    return tuple(box)


def translated(bounds: Ranges, amounts: Sequence[float]) -> Ranges:
    """Each side moves by its amount, and by one more float where rounding would put it outside."""

    def side(bound: float, amount: float, inward: float) -> float:
        edge = bound + amount
        is_outside = (edge - amount - bound) * inward < 0
        return math.nextafter(edge, inward) if is_outside else edge

    pairs = (
        (side(low, amount, math.inf), side(high, amount, -math.inf))
        for (low, high), amount in zip(bounds, amounts)
    )
    return tuple((min(pair), max(pair)) for pair in pairs)


def near(point: Sequence[float], box: Ranges) -> tuple[float, ...]:
    """A point within the box, at most a hundredth of its width from this one, and not round."""
    found = []
    for index, (value, (low, high)) in enumerate(zip(point, box)):
        within, step = min(max(value, low), high), (high - low) * 0.0137 / math.sqrt(2 + index)
        step = min(step, 0.137 * max(1, abs(within)))
        found.append(within + step if within + step <= high else within - step)
    return tuple(found)


def finite_sides(bounds: Ranges) -> Iterator[tuple[int, int, float]]:
    """In the order of their constraints: the variable's index, −1 if low or else 1, the bound."""
    for index, pair in enumerate(bounds):
        yield from ((index, sign, side) for sign, side in zip((-1, 1), pair) if math.isfinite(side))


def side_arrays(bounds: Ranges) -> tuple[NDArray[np.intp], Array, Array]:
    """The three parts of `finite_sides`, each as an array."""
    indices, signs, sides = np.reshape(list(finite_sides(bounds)), (-1, 3)).T
    return indices.astype(np.intp), signs, sides


def bound_constraints(bounds: Ranges) -> Callable[[Sequence[float]], list[float]]:
    """A point's value for each of `finite_sides`, which is ≤ 0 if it keeps to that bound."""
    if len(few := list(finite_sides(bounds))) <= MANY:
        return lambda point: [sign * point[index] - sign * side for index, sign, side in few]
    indices, signs, sides = side_arrays(bounds)
    return lambda point: (signs * np.asarray(point)[indices] - signs * sides).tolist()


def read_ranges(pairs: Pairs | None, size: int, refuse: Refuse) -> Ranges:
    if pairs is None:
        return ((-math.inf, math.inf),) * size
    if len(pairs) != size:
        raise refuse(None, f"needs one [low, high] for each of {size} variables")
    ranges = tuple(
        (-math.inf if low is None else low, math.inf if high is None else high)
        for low, high in pairs
    )
    for index, (low, high) in enumerate(ranges):
        if not low <= high or low == math.inf or high == -math.inf:
            raise refuse(index, f"no value lies between {low} and {high}")
    return ranges


def read_box(pairs: Pairs, bounds: Ranges, refuse: Refuse) -> Ranges:
    """A problem's own box, which may only fill in the sides that have no bound."""
    own = as_floats(read_ranges(pairs, len(bounds), refuse))
    for index, (stated, bound) in enumerate(zip(own, bounds)):
        differs = any(
            a != b and math.isfinite(a) and math.isfinite(b) for a, b in zip(stated, bound)
        )
        if differs or stated[0] > bound[1] or stated[1] < bound[0]:
            cause = f"must agree with the variable's bounds, {list(bound)}, where they are finite"
            raise refuse(index, f"{cause}. A box only fills in a side that has no bound")
    return own


def own_box_of(
    entry: Mapping[str, Any], x_bounds: Ranges, y_bounds: Ranges, refusal: Callable[[str], Refuse]
) -> dict[str, Ranges]:
    """From the keys `x_box` and `y_box`. `refusal` takes the key."""
    return {
        letter: read_box(entry[key], bounds, refusal(key))
        for letter, bounds in (("x", x_bounds), ("y", y_bounds))
        if (key := f"{letter}_box") in entry
    }


def as_floats(ranges: Ranges) -> Ranges:
    return tuple((float(low), float(high)) for low, high in ranges)
