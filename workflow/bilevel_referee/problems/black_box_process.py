"""The process in which a black box is evaluated, under a time limit, and what it answers."""

import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from bilevel_referee.problems.problem import Level, Point
from bilevel_referee.usercode.isolation import IMPORT_TIME_LIMIT, Crash, Worker
from bilevel_referee.usercode.private_folder import Workplace, WrittenThrough, entered
from bilevel_referee.usercode.relay import Owned, relayed

# The seconds that a program has to end by itself, once its input is closed.
_TIME_TO_END = 2.0
# How many large scratch files one evaluation may turn out to need copies of.
_MOST_RETRIES = 20

# What a black box can be asked for. Its `grad_f` and its `strong_convexity` are served, checked and
# stored as if each were a level, but in the lower level's process.
AnyLevel = Level | Literal["gradient", "convexity"]


class Answer(NamedTuple):
    """One evaluation.

    numbers: The objective, and then the black box's own constraints, or else the gradient or μ.
        There are none after a crash.
    crash: The cause, if it raised, died or passed its time limit.
    is_stored: It comes from the store, so its `seconds` were spent earlier.
    """

    numbers: tuple[float, ...]
    seconds: float
    crash: str = ""
    is_stored: bool = False


class Runner(ABC):
    """Calls the user's code, within that process.

    workplace: That of the code. A command that is started for each point finds it as new.
    keeps_program: Whether it starts one program for many evaluations.
    imports_code: Whether the user's code is imported into the process, and keeps its state there.
    """

    workplace: Workplace
    keeps_program = imports_code = False

    @abstractmethod
    def start(self, level: AnyLevel, x: Point, y: Point) -> None:
        """Get ready for this first point. That is not part of the evaluation, or of its time."""

    @abstractmethod
    def evaluate(self, level: AnyLevel, x: Point, y: Point) -> tuple[float, ...]:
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
                if folder := entered(runner.workplace):
                    folder.note_named_in_place()
            return timed

        self._worker = Worker(serve, time_limit, [runner.workplace])

    @relayed
    def answer(self, level: AnyLevel, x: Point, y: Point) -> Answer:
        for _ in range(_MOST_RETRIES):
            # Another job may have written the same file. The next folder has a copy of it.
            try:
                return self._answer(level, x, y)
            except WrittenThrough as error:
                with suppress(WrittenThrough):
                    self._worker.close()
                if not error.is_copied:
                    raise
        return self._answer(level, x, y)

    def _answer(self, level: AnyLevel, x: Point, y: Point) -> Answer:
        began, is_sound = time.perf_counter(), self._worker.is_started
        try:
            if not is_sound:
                self._worker("start", level, x, y, time_limit=self._time_to_start)
                is_sound = True
            elif not (self.keeps_program or self.imports_code):
                self._worker.reset_folders()
            numbers, seconds = self._worker("evaluate", level, x, y)
        except Crash as crash:
            # A process that has leaked all its memory would fail at every later point.
            is_sound &= not (self.keeps_program or "MemoryError" in crash.cause)
            return Answer((), time.perf_counter() - began, self._explained(crash.cause))
        finally:
            if not is_sound:
                self._worker.close()
        return Answer(numbers, seconds)

    def close(self) -> None:
        """End the process, if this one started it. Another evaluation starts a new one."""
        if self._worker.is_started:
            if self.keeps_program:
                with suppress(Crash):
                    self._worker("finish", time_limit=_TIME_TO_END)
            self._worker.close()
