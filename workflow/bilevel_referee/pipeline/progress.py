"""How far a task on a black box has got, which it writes now and then for the progress bar."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bilevel_referee.cache.evaluations import EvaluationCache
from bilevel_referee.errors import StorageError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.writing import to_json, write_file
from bilevel_referee.methods.shared_counts import EvaluationCounts
from bilevel_referee.pipeline.paths import RUNNING
from bilevel_referee.solvers.run import Evaluations

_SECONDS_BETWEEN = 1.0


def progress_file(output: str) -> Path:
    """That of the task which is known by this output."""
    return RUNNING / "progress" / f"{digest(output)}.json"


class _Progress(ABC):
    """It follows the evaluations from now on. Formulas have none, and report nothing."""

    def __init__(self, output: str, evaluations: EvaluationCache | None) -> None:
        self._path, self._evaluations = progress_file(output).absolute(), evaluations
        self._written = time.monotonic()
        if evaluations:
            self._before = evaluations.requests.total(), evaluations.seconds
            evaluations.on_request = self._write

    @abstractmethod
    def _share(self, made: int) -> float:
        """The share of the task that is done, after that many evaluations."""

    def _made(self) -> int:
        return self._evaluations.requests.total() - self._before[0] if self._evaluations else 0

    def _write(self) -> None:
        if self._evaluations and time.monotonic() > self._written + _SECONDS_BETWEEN:
            self._written, made = time.monotonic(), self._made()
            seconds = self._evaluations.seconds - self._before[1]
            report = {"share": self._share(made), "evaluations": made, "seconds": seconds}
            with suppress(StorageError):  # Only the bar would miss it.
                write_file(self._path, to_json(report))


class RunProgress(_Progress):
    """A run ends when either of its budgets does, if not before."""

    def __init__(
        self,
        output: str,
        evaluations: EvaluationCache | None,
        spent: EvaluationCounts,
        budget: Evaluations,
    ) -> None:
        super().__init__(output, evaluations)
        self._spent, self._budget = spent, budget

    def _share(self, made: int) -> float:
        spent, budget = self._spent, self._budget
        # A nested solver's lower count rises only as each solve ends.
        return max(spent.upper / budget.upper, max(spent.lower, made - spent.upper) / budget.lower)


class CountedProgress(_Progress):
    """For work in parts, of which `budgets` has the most evaluations."""

    def __init__(
        self, output: str, evaluations: EvaluationCache | None, budgets: Sequence[int]
    ) -> None:
        super().__init__(output, evaluations)
        self._waiting, self._left = list(reversed(budgets)), sum(budgets)
        self._done = self._made_in_done = 0

    def finish_part(self) -> None:
        """A part that was in the cache took no time, and so tells nothing of the rest."""
        budget = self._waiting.pop()
        self._left -= budget
        self._done += budget * (self._made() > self._made_in_done)
        self._made_in_done = self._made()

    def _share(self, made: int) -> float:
        in_part = min(made - self._made_in_done, self._waiting[-1] - 1) if self._waiting else 0
        return (self._done + in_part) / max(1, self._done + self._left)
