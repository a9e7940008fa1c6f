"""The process in which a black box is evaluated, under a time limit, and what it answers."""

import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, NamedTuple

from bilevel_referee.problems.problem import Level, Point
from bilevel_referee.usercode.isolation import Crash, Worker
from bilevel_referee.usercode.python_file import IMPORT_TIME_LIMIT
from bilevel_referee.usercode.relay import Owned, relayed

# The seconds that a program has to end by itself, once its input is closed.
_TIME_TO_END = 2.0


class Answer(NamedTuple):
    """One evaluation.

    numbers: The objective, and then the black box's own constraints. There are none after a crash.
    crash: The cause, if it raised, died or passed its time limit.
    is_stored: It comes from the store, so its `seconds` were spent earlier.
    """

    numbers: tuple[float, ...]
    seconds: float
    crash: str = ""
    is_stored: bool = False


class Runner(ABC):
    """Calls the user's code, within that process.

    needs_folder: Whether the process is to work in an empty folder of its own.
    keeps_program: Whether it starts one program for many evaluations.
    imports_code: Whether the user's code is imported into the process, and keeps its state there.
    """

    needs_folder = keeps_program = imports_code = False

    @abstractmethod
    def start(self, level: Level, x: Point, y: Point) -> None:
        """Get ready for this first point. That is not part of the evaluation, or of its time."""

    @abstractmethod
    def evaluate(self, level: Level, x: Point, y: Point) -> tuple[float, ...]:
        """The `numbers` of an Answer."""

    def explained(self, cause: str) -> str:
        """The cause of a crash, with all that may explain it. This is called in the parent."""
        return cause

    def settle(self) -> None:  # noqa: B027
        """Check up after an evaluation, before its answer is given."""

    def finish(self) -> None:  # noqa: B027
        """Let a program end by itself."""


class BlackBoxProcess(Owned):
    """It starts at its first evaluation, and again after one that killed it."""

    def __init__(self, runner: Runner, time_limit: float) -> None:
        super().__init__()
        self.keeps_program, self._explained = runner.keeps_program, runner.explained
        self.imports_code = runner.imports_code
        self._time_to_start = max(time_limit, IMPORT_TIME_LIMIT)

        def serve(name: str, *arguments: Any) -> tuple[Any, float]:
            began = time.perf_counter()
            timed = getattr(runner, name)(*arguments), time.perf_counter() - began
            if name == "evaluate":
                runner.settle()
            return timed

        self._worker = Worker(serve, time_limit, runner.needs_folder)

    @relayed
    def answer(self, level: Level, x: Point, y: Point) -> Answer:
        began, is_ready = time.perf_counter(), self._worker.is_started
        try:
            if not is_ready:
                self._worker("start", level, x, y, time_limit=self._time_to_start)
                is_ready = True
            numbers, seconds = self._worker("evaluate", level, x, y)
        except Crash as crash:
            is_ready &= not self.keeps_program
            return Answer((), time.perf_counter() - began, self._explained(crash.cause))
        finally:
            if not is_ready:
                self._worker.close()
        return Answer(numbers, seconds)

    def close(self) -> None:
        """End the process, if this one started it. Another evaluation starts a new one."""
        if self._worker.is_started:
            if self.keeps_program:
                with suppress(Crash):
                    self._worker("finish", time_limit=_TIME_TO_END)
            self._worker.close()
