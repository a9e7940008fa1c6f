"""Spare a very cheap black box the relay to its task, which would add a third to its time."""

import os

from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer, BlackBoxProcess
from bilevel_referee.problems.problem import Level, Point
from bilevel_referee.usercode.isolation import TIMED_OUT

# The shortcut opens after this many evaluations of less than these seconds, with no costly one.
_IN_A_ROW, _QUICK = 500, 0.001
# One in so many still goes to the task, which takes its samples and reports its progress.
_RELAYED = 64
# An evaluation that needs longer is left to the task, where it has the black box's time limit.
_TIME_LIMIT = 1.0


class Shortcut:
    """A process for one level, which a solver's or a referee's worker starts for itself."""

    def __init__(self, box: BlackBox, level: Level, task: int, is_allowed: bool) -> None:
        self._box, self._level, self._task = box, level, task
        self._is_allowed = is_allowed and not box.runner(level).keeps_program
        self._process: BlackBoxProcess | None = None
        self._quick = 0

    def answer(self, x: Point, y: Point) -> Answer | None:
        """None if the task is to evaluate this point."""
        if not self._process or self._quick < _IN_A_ROW or not self._quick % _RELAYED:
            return None
        answer = self._process.answer(self._level, x, y)
        self._quick = self._quick + 1 if answer.seconds < self._box.costly_seconds else 0
        return None if answer.crash.startswith(TIMED_OUT) else answer

    def note(self, x: Point, y: Point, answer: Answer) -> None:
        """Take in an answer of the task's."""
        if answer.seconds >= self._box.costly_seconds:
            self._quick = 0
        elif answer.seconds < _QUICK or self._process:
            self._quick += 1
        is_due = self._is_allowed and self._quick >= _IN_A_ROW and not answer.crash
        if is_due and not self._process and os.getpid() != self._task:
            time_limit = min(self._box.time_limit, _TIME_LIMIT)
            process = BlackBoxProcess(self._box.runner(self._level), time_limit)
            # A process that is another function, even by noise, must not be mixed with the task's.
            self._is_allowed = process.answer(self._level, x, y).numbers == answer.numbers
            self._process = process if self._is_allowed else None
