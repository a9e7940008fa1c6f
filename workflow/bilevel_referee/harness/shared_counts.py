"""Counts that a job can read after the forked process that made them has ended, or crashed."""

import ctypes
import mmap
from typing import Self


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
    """What a run has spent so far at each level."""

    upper: int
    lower: int
    _fields_ = (("upper", ctypes.c_int64), ("lower", ctypes.c_int64))
