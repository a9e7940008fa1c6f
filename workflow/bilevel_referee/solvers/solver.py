"""What every kind of bilevel solver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bilevel_referee.cache.responder import Tally
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.problems.problem import Problem
from bilevel_referee.solvers.row import Record


@dataclass(frozen=True)
class Task:
    """One run. `record` takes each row as soon as it is known.

    own_log: Where a program may write a log by itself.
    """

    problem: Problem
    seed: int
    record: Record
    cache: Path | None = None
    own_log: Path = Path()
    tally: Tally = field(default_factory=Tally)

    def randomness(self) -> Randomness:
        """A stream apart from the one that the seed gives to lower-level solves."""
        return Randomness([self.seed, 1], foreign=True)


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    budget_upper: int = 300

    @abstractmethod
    def run(self, task: Task) -> None:
        """Raise if the solver fails. The rows recorded until then stand."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Its resolved settings and fingerprints, which decide its logs. No folder is named."""
