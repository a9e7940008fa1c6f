"""Counts that a job can read after the forked process that made them has ended, or crashed."""

import ctypes
import mmap
from typing import Self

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
