"""Spare a very cheap black box the relay to its task, which would triple the time that it takes.

A solver's or a referee's worker then evaluates it in a process of its own. Nothing so cheap is
stored, and whatever is slow or fails there is left to the task.
"""

import os
from collections.abc import Callable

from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.black_box_process import Answer, AnyLevel, BlackBoxProcess
from bilevel_referee.problems.problem import Point

# The shortcut opens after this many evaluations of less than these seconds, with no costly one.
_IN_A_ROW, _QUICK = 500, 0.001
# One in so many still goes to the task, which takes its samples and reports its progress.
_RELAYED = 64
# An evaluation that needs longer is left to the task, which has the black box's own time limit.
_TIME_LIMIT = 0.2


class Shortcut:
    """That of one level. Make it in the task's process, where `ask_task` is answered."""

    def __init__(
        self, box: BlackBox, level: AnyLevel, ask_task: Callable[[AnyLevel, Point, Point], Answer]
    ) -> None:
        self._box, self._level, self._ask_task, self._task = box, level, ask_task, os.getpid()
        self._is_allowed = box.processes[level].imports_code
        self._process: BlackBoxProcess | None = None
        self._quick = 0

    @property
    def is_cheap(self) -> bool:
        """A costly black box too may answer at once at a few points, but not at so many."""
        return self._quick >= _RELAYED

    def answer(self, x: Point, y: Point) -> Answer:
        answer = None
        if self._process and self._quick >= _IN_A_ROW and self._quick % _RELAYED:
            answer = self._process.answer(self._level, x, y)
            if answer.crash:
                self._quick = 0
        if not answer or answer.crash:
            answer = self._ask_task(self._level, x, y)
        if answer.seconds >= self._box.costly_seconds:
            self._quick = 0
        elif answer.seconds < _QUICK or self._process:
            self._quick += 1
        if self._is_allowed and self._quick >= _IN_A_ROW and not self._process:
            self._open(x, y, answer)
        return answer

    def _open(self, x: Point, y: Point, answer: Answer) -> None:
        if os.getpid() != self._task and not answer.crash:
            process = self._box.new_process(self._level, min(self._box.time_limit, _TIME_LIMIT))
            # A process that is another function, even by noise, must not be mixed with the task's.
            self._is_allowed = process.answer(self._level, x, y).numbers == answer.numbers
            self._process = process if self._is_allowed else None
