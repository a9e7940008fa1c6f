"""What the plan tells a run or a challenge job. Paths are text, since there may be very many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from bilevel_referee.methods.method import Method
from bilevel_referee.problems.noise import NO_NOISE, Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.strategies import challenges_all
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.usercode.snapshot import Snapshot

if TYPE_CHECKING:  # A run's job needs neither, and the log reader is slow to import.
    from bilevel_referee.pipeline.external.logs import ExternalLog
    from bilevel_referee.referee.settings import RefereeSettings
    from bilevel_referee.scoring.decisive import Scoring


@dataclass(frozen=True, slots=True)
class RunSpec:
    """A run that we make. Its log goes to `log`, and its record beside that.

    retry: Whether stored solves that had an accident are made again.
    eps_obj: That of a study with this run, if stated. A black box that is too coarse for it or
        too noisy is refused before the run.
    """

    solver: Solver
    problem: Problem
    seed: int
    time_limit: float
    log: str
    retry: bool = False
    noise: Noise = NO_NOISE
    eps_obj: float | None = None

    @property
    def record(self) -> str:
        return self.log.removesuffix(".csv") + ".json"

    def import_libraries(self) -> None:
        self.solver.import_libraries()


@dataclass(frozen=True, slots=True)
class NamedRun:
    """A run under the name that a study gives its solver. `noise` is that study's."""

    solver: str
    seed: int
    source: "RunSpec | ExternalLog"
    noise: Noise = NO_NOISE


@dataclass(frozen=True)
class Comparison:
    """Runs on one instance, and how they are refereed.

    name: The cells that mark its rows: a study's name, or an audit's panel and start.
    needs_start_value: Whether the study has `start_value: nominal`.
    scoring: What sets the study's targets, if it has the strategy `decisive`.
    """

    name: tuple[str, ...]
    runs: Sequence[NamedRun]
    settings: "RefereeSettings"
    strategies: Sequence[str]
    needs_start_value: bool = False
    scoring: "Scoring | None" = None

    @property
    def challenges_all(self) -> bool:
        return any(map(challenges_all, self.strategies))

    @property
    def has_rest(self) -> bool:
        """Whether the verdicts on the first claims say which others must be challenged."""
        return self.settings.history == "standing" if self.challenges_all else bool(self.scoring)


# The stages of an instance's shards, in their order. A black box is first evaluated at the logs'
# `rows`, and its tolerance and F⁰ are found. The `claims` that are known by then come next: those
# that lower F, or those that settle F*. Their verdicts say what the `rest` of each run is.
Stage = Literal["rows", "claims", "rest"]


@dataclass(frozen=True)
class ShardSpec:
    """The shard with this `number`, from 0, among `count`. The file `marker` shows that it ended.

    is_stated: The configuration asks for it, so it works even on a cheap problem.
    """

    stage: Stage
    number: int
    count: int
    marker: str
    is_stated: bool


@dataclass(frozen=True)
class ChallengeSpec:
    """The comparisons on one instance that share referees. `time_limit` is for one solve."""

    problem: Problem
    comparisons: Sequence[Comparison]
    time_limit: float
    output: str
    retry: bool = False

    def runs(self) -> list[NamedRun]:
        """Each once, however many comparisons have it."""
        runs = {(r.solver, r.seed, r.noise): r for each in self.comparisons for r in each.runs}
        return list(runs.values())

    def methods(self) -> Sequence[Method]:
        """Those that every claim may need. One for an open claim is imported when that comes."""
        searches = (s for each in self.comparisons for s in each.settings.searches(self.problem))
        return [search.method for search in searches if search.when == "always"]

    def import_libraries(self) -> None:
        for method in self.methods():
            if method.builtin:
                method.load()

    def files(self) -> Iterator[Snapshot]:
        """The user's files that its evaluations and solves read."""
        yield from self.problem.files
        for method in self.methods():
            yield from method.files
