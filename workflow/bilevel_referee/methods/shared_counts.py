"""What a job can read after the forked process that made it has ended, or crashed."""

import ctypes
import mmap
import struct
from array import array
from typing import Self

from bilevel_referee.points import Point, as_point

_CAUSE_BYTES = 400


class SharedCounts(ctypes.Structure):
    @classmethod
    def shared(cls) -> Self:
        """Zeros, in memory that this process shares with those that it forks."""
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))


class SolveCounts(SharedCounts):
    """Distinct solves: those done now, and those found in the cache."""

    fresh: int
    reused: int
    _fields_ = (("fresh", ctypes.c_int64), ("reused", ctypes.c_int64))


class EvaluationCounts(SharedCounts):
    """What a run has spent so far at each level, and its accidents: see `Response`.

    at_set_accuracy: Its lower-level solves whose accuracy the upper method had set.
    """

    upper: int
    lower: int
    at_set_accuracy: int
    crashed: int
    _accident: bytes
    _fields_ = (
        ("upper", ctypes.c_int64),
        ("lower", ctypes.c_int64),
        ("at_set_accuracy", ctypes.c_int64),
        ("crashed", ctypes.c_int64),
        ("_accident", ctypes.c_char * _CAUSE_BYTES),
    )

    @property
    def accident(self) -> str:
        """The cause of the first."""
        return self._accident.decode(errors="ignore")

    def add_accident(self, cause: str, crashed: int = 1) -> None:
        self.crashed += crashed
        self._accident = self._accident or cause.encode(errors="replace")[:_CAUSE_BYTES]


class BestSoFar:
    """A solve's best point of this size, and the evaluations that it had made by then."""

    _COUNT = struct.Struct("q")

    def __init__(self, size: int) -> None:
        self._memory = mmap.mmap(-1, self._COUNT.size + 8 * size)

    def note(self, point: Point, evaluations: int) -> None:
        """0 evaluations begin a new solve. A solve that goes over its points again adds nothing."""
        if not 0 < evaluations < self._COUNT.unpack_from(self._memory)[0]:
            self._memory[:] = self._COUNT.pack(evaluations) + array("d", point)

    def read(self) -> tuple[Point, int]:
        point = as_point(array("d", self._memory[self._COUNT.size :]))
        return point, self._COUNT.unpack_from(self._memory)[0]
