"""A point is a tuple of floats or, if it is long, a `Packed` array that acts as one."""

import random
from array import array
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, Self, cast

Point = tuple[float, ...]

# A level with more variables than this has *many*, and its points are long.
MANY = 50
MOST_VARIABLES = 100_000


class Packed(array):  # type: ignore[type-arg]
    """It takes a quarter of a tuple's memory, and goes to NumPy or into a pipe at once.

    Nothing may write to it. It equals the tuple of its entries, but has a quicker hash. So the
    long keys of one dictionary must all come from `as_point`.
    """

    __slots__ = ("_hash",)
    _hash: int

    def __new__(cls, values: Any) -> Self:
        if getattr(values, "dtype", None) == "float64" and values.ndim == 1:
            values = values.tobytes()
        elif not isinstance(values, bytes):
            values = list(map(float, values))
        self: Self = array.__new__(cls, "d", values)
        self._hash = 0
        return self

    def __hash__(self) -> int:  # type: ignore[override]
        self._hash = self._hash or hash(self.tobytes())
        return self._hash

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Packed):
            return self.tobytes() == other.tobytes()
        return tuple(self) == other if isinstance(other, tuple) else NotImplemented

    # An array's own would not take a tuple.
    __ne__ = object.__ne__

    def __add__(self, other: object) -> Point:  # type: ignore[override]
        return (*self, *other) if isinstance(other, tuple | Packed) else NotImplemented

    def __radd__(self, other: object) -> Point:
        return (*other, *self) if isinstance(other, tuple) else NotImplemented

    def __repr__(self) -> str:
        """The keys of stored solves are made from this text."""
        return f"({_long_text(self)})"

    def __reduce_ex__(self, protocol: object) -> tuple[type[Self], tuple[bytes]]:
        return type(self), (self.tobytes(),)

    def __deepcopy__(self, memo: object) -> Self:
        return self


def as_point(values: Sequence[float] | Any) -> Point:
    """From any sequence or array of numbers."""
    if len(values) <= MANY:
        return tuple(map(float, values))
    return packed(values)


def packed(values: Any) -> Point:
    return cast(Point, values if type(values) is Packed else Packed(values))


def as_text(point: Point, between: str) -> str:
    """Its entries, each with every digit that it needs."""
    if isinstance(point, Packed):
        return _long_text(point).replace(", ", between)
    return between.join(map(repr, point))


@lru_cache(maxsize=4)
def _long_text(point: Packed) -> str:
    """It takes longer than many an evaluation, and a solve's key and log rows need it in turn."""
    return repr(point.tolist())[1:-1]


def token(point: Sequence[float]) -> Hashable:
    """For a set of the points that have been met, in which a long one takes no room."""
    return tuple(point) if len(point) <= MANY else hash(packed(point))


def some_of(count: int) -> list[int]:
    """The indices of so many variables, or of a fixed sample of them if they are many."""
    rng = random.Random(0)  # Python keeps the stream of random() the same in every version.
    return sorted(sorted(range(count), key=lambda _: rng.random())[:MANY])


def shown(point: Sequence[object]) -> str:
    """For a message. A long point is cut short."""
    if len(point) <= MANY:
        return str(list(point))
    return f"[{', '.join(map(repr, point[:3]))}, … {len(point):,} in all]"
