"""What every kind of bilevel solver offers."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from bilevel_referee.arrays import Array
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.randomness import Randomness
from bilevel_referee.methods.shared_counts import EvaluationCounts, SolveCounts
from bilevel_referee.problems.noise import (
    NO_NOISE,
    Drawing,
    Draws,
    Noise,
    draws_of,
    expect_next,
    slope_of,
)
from bilevel_referee.problems.problem import (
    LEVELS,
    Crashed,
    Evaluator,
    Level,
    Point,
    Problem,
    Values,
)
from bilevel_referee.solvers.run import Budget, Evaluations
from bilevel_referee.usercode.private_folder import Workplace
from bilevel_referee.usercode.snapshot import Snapshot
from bilevel_referee.usercode.transcript import Transcript


@dataclass(frozen=True)
class RunContext:
    """What a solver needs for one run.

    log_row: Takes each row as soon as it is known.
    own_log: Where a program may write a log by itself.
    own_files: Where to keep the files that the solver writes in its private folder.
    solves, spent: The solver keeps these up to date, so that they are known even if it crashes.
    transcript: The same for what a program has said.
    retry: Whether stored solves that had an accident are made again.
    deadline: When its time limit ends, by `clock`.
    noise: What we add to the values that the solver sees.
    """

    problem: Problem
    seed: int
    log_row: Callable[[Row], None]
    cache: Path | None = None
    own_log: Path = Path()
    solves: SolveCounts = field(default_factory=SolveCounts.shared)
    spent: EvaluationCounts = field(default_factory=EvaluationCounts.shared)
    transcript: Transcript = field(default_factory=Transcript)
    retry: bool = False
    deadline: float = math.inf
    clock: Callable[[], float] = time.monotonic
    noise: Noise = NO_NOISE
    own_files: Path | None = None

    @property
    def is_noisy(self) -> bool:
        """Whether the run sees noise at either level. What it finds at an x is then a draw."""
        return bool(self.noise) or self.problem.stochastic

    def draws(self, level: Level, *stream: object) -> Draws | None:
        """The run's own, which are the same for every solver. None if that level is exact."""
        return draws_of(self.problem, self.noise, level, self.seed, *stream)

    @cached_property
    def _evaluators(self) -> dict[Level, Evaluator]:
        def evaluator(level: Level) -> Evaluator:
            draws = self.draws(level)
            return Drawing(self.problem, draws) if draws else getattr(self.problem, level)

        return {level: evaluator(level) for level in LEVELS}

    def evaluate(self, level: Level, x: Point, y: Point) -> Values:
        """Evaluate the problem as the solver sees it, and take note if that crashes."""
        values = self._evaluators[level](x, y)
        if isinstance(values, Crashed):
            self.spent.add_accident(values.cause)
        return values

    @cached_property
    def slope(self) -> Callable[..., Array] | None:
        """The problem's gradient as the solver sees it, if it may."""
        return slope_of(self.problem, self._evaluators["lower"])

    def gradient(self, x: Point, y: Point) -> Array:
        """As `evaluate`, where there is a `slope`."""
        assert self.slope
        found = self.slope(x, y, crashes=(crashes := list[str]()))
        for cause in crashes:
            self.spent.add_accident(cause)
        return found

    def expect(self, level: Level, points: Iterable[tuple[Point, Point]]) -> None:
        """Say that these are the next points to be evaluated at that level."""
        if self.problem.cores > 1:
            expect_next(self.problem, level, self._evaluators[level], points)

    def randomness(self) -> Randomness:
        """Random numbers that are independent of those that the seed gives lower-level solves."""
        return Randomness([self.seed, 1], seed_globals=True)


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    """`limits` is its budget, for a problem of any size."""

    limits: Budget

    @property
    @abstractmethod
    def revision(self) -> str:
        """That of the code which runs and logs it."""

    @abstractmethod
    def run(self, context: RunContext) -> list[str]:
        """Give any warnings. Raise if the solver fails: the rows logged until then stand."""

    @contextmanager
    def prepared(self, context: RunContext, time_limit: float) -> Iterator[Callable[[], list[str]]]:
        """Its `run` for a worker to make, with any help that must stay in this process."""
        yield partial(self.run, context)

    @property
    def may_ask_together(self) -> bool:
        """Whether it may ask for several points at once, and so could use several cores."""
        return True

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Its resolved settings and fingerprints, which decide its logs. No folder is named."""

    def on(self, problem: Problem) -> "Solver":
        """With the settings that follow from the problem filled in."""
        return self.with_budget_on(problem)

    def with_budget_on(self, *problems: Problem) -> Self:
        return replace(self, limits=self.limits.on(*problems))

    def check_fit(self, problem: Problem, noise: Noise = NO_NOISE) -> None:  # noqa: B027
        """Raise if it cannot work on this problem."""

    def marks(self, rows: Sequence[Row], problem: Problem) -> tuple[str, ...]:
        """Those that its log calls for, if we counted its evaluations."""
        return ()

    def explained(self, failure: str, context: RunContext) -> str:
        """The cause of a run's failure, with any advice for this kind of solver."""
        return failure

    def budget(self, problem: Problem) -> Evaluations:
        """The most that a run may spend."""
        return self.limits.for_run(problem)

    @property
    @abstractmethod
    def files(self) -> tuple[Snapshot, ...]:
        """The user's files that its runs read."""

    @property
    def methods(self) -> tuple[Method, ...]:
        """The single-level methods that it calls through the harness."""
        return ()

    @property
    def workplaces(self) -> tuple[Workplace, ...]:
        """Those of the user's code that it runs."""
        return tuple(method.file.workplace for method in self.methods if method.file)

    @property
    def uncounted_method(self) -> Method | None:
        """One that works on the formulas, so that evaluations do not measure its work."""
        return next((m for m in self.methods if m.builtin and not m.builtin.counted), None)

    @property
    def libraries(self) -> tuple[str, ...]:
        """The distributions that its built-in parts use, besides NumPy."""
        return tuple(name for m in self.methods if m.builtin for name in m.builtin.distributions())

    def import_libraries(self) -> None:
        """Those of its built-in parts, which it would otherwise import when it runs."""
        for method in self.methods:
            if method.builtin:
                method.load()
