"""What the plan tells a run or a challenge job. Paths are text, since there may be very many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bilevel_referee.files.snapshot import Snapshot
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.runs import Wanted
from bilevel_referee.methods.method import Method
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.solvers.run import Evaluations, Run
from bilevel_referee.solvers.solver import Solver


@dataclass(frozen=True, slots=True)
class RunSpec:
    """A run that we make. Its log goes to `log`, and its record beside that.

    retry: Whether stored solves that had an accident are made again.
    """

    solver: Solver
    problem: Problem
    seed: int
    time_limit: float
    log: str
    retry: bool = False

    @property
    def record(self) -> str:
        return self.log.removesuffix(".csv") + ".json"

    def import_libraries(self) -> None:
        self.solver.import_libraries()


@dataclass(frozen=True, slots=True)
class ExternalLog:
    """A run made elsewhere. `log` is its path as configured, and `file` None if it is missing.

    Rows past the `budget` get a warning, and with `cut` they are left out.
    If `file` is a pack, the log is its `member`, whose digest `file` has, and `run` is what the
    pack says of the run. If the file holds several runs, `wanted` picks this one, and with
    `may_be_missing` it is no error if it is not among them.
    """

    log: str
    file: Snapshot | None
    budget: Evaluations | None = None
    cut: bool = False
    member: str = ""
    run: Run | None = None
    layout: Layout = AS_WRITTEN
    wanted: Wanted | None = None
    may_be_missing: bool = False


@dataclass(frozen=True, slots=True)
class NamedRun:
    """A run under the name that a study gives its solver."""

    solver: str
    seed: int
    source: RunSpec | ExternalLog


@dataclass(frozen=True)
class Comparison:
    """Runs on one instance, and how they are refereed.

    name: The cells that mark its rows: a study's name, or an audit's panel and start.
    """

    name: tuple[str, ...]
    runs: Sequence[NamedRun]
    settings: RefereeSettings
    strategies: Sequence[str]


@dataclass(frozen=True)
class ChallengeSpec:
    """The comparisons on one instance that share referees. `time_limit` is for one solve."""

    problem: Problem
    comparisons: Sequence[Comparison]
    time_limit: float
    output: str
    retry: bool = False

    def methods(self) -> Sequence[Method]:
        panels = (each.settings.panel(self.problem) for each in self.comparisons)
        return [method for panel in panels for method in panel.values()]

    def import_libraries(self) -> None:
        for method in self.methods():
            method.import_library()

    def files(self) -> Iterator[Snapshot]:
        """The user's files that its evaluations and solves read."""
        yield from self.problem.files
        for method in self.methods():
            yield from method.files
