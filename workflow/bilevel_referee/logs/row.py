"""A log and its rows: the points that a solver claims, with the effort spent up to each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from bilevel_referee.points import MANY, Point, packed


@dataclass(frozen=True, slots=True)
class Row:
    """A point and the cumulative evaluations.

    If known, `start` is where its lower-level solve began. `stated_F` and `stated_f` are the
    values that a solver gives itself, which are never scored. With `answer`, the solver names this
    point as its answer, until a later row names another. `F_seen` is the noisy value of F that the
    solver got there, and NaN if it got one that we do not know.
    """

    x: Point
    y: Point
    n_ul: int
    n_ll: int
    start: Point | None = None
    stated_F: float | None = None
    stated_f: float | None = None
    answer: bool = False
    F_seen: float | None = None

    def __post_init__(self) -> None:
        """A long log of tuples would not fit in memory."""
        for name in ("x", "y", "start"):
            if len(point := getattr(self, name) or ()) > MANY:
                object.__setattr__(self, name, packed(point))


def as_seen(rows: Iterable[Row]) -> list[Row]:
    """The rows of a run that saw noise. Its own F is then what it saw, and no value to check."""

    def seen(row: Row) -> float:
        return next(F for F in (row.F_seen, row.stated_F, math.nan) if F is not None)

    return [replace(row, F_seen=seen(row), stated_F=None, stated_f=None) for row in rows]


@dataclass(frozen=True)
class Log:
    """`warnings` tell how the file was read, and `source` names it in messages."""

    rows: list[Row]
    warnings: tuple[str, ...] = ()
    source: str = "the log"
