"""What every kind of bilevel solver offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bilevel_referee.cache.responder import Tally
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

    def generator(self) -> np.random.Generator:
        """A stream apart from the one that the seed gives to lower-level solves."""
        return np.random.default_rng([self.seed, 1])


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    budget_upper: int = 300

    @abstractmethod
    def run(self, task: Task) -> None:
        """Raise if the solver fails. The rows recorded until then stand."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Its resolved settings and fingerprints, which decide its logs. No folder is named."""
