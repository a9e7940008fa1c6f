"""A case: all the runs on one instance that share referees, and so one job."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.files import read_json
from bilevel_referee.basics.fingerprint import file_digest
from bilevel_referee.cache.responder import request_key
from bilevel_referee.jobs.common import keep_traceback, print_tally
from bilevel_referee.logs.log import Log
from bilevel_referee.logs.reader import read_log
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.court import Court, Outcome
from bilevel_referee.referee.rules import Rules

COST = ("challenged", "revoked", "solves", "from_runs", "evaluations", "seconds")


@dataclass(frozen=True)
class Entry:
    """One run.

    name: Its log's path as the tables give it.
    content: The fingerprint of a log made elsewhere, `missing` for none, and empty for our own.
    identity: That of the responder of a nested solver, whose solves a referee may share.
    """

    solver: str
    seed: int
    path: Path
    name: str
    content: str = ""
    identity: str = ""


@dataclass(frozen=True)
class Hearing:
    """One study's part of a case, or one panel's part of an audit."""

    name: tuple[str, ...]
    rules: Rules
    strategies: list[str]


@dataclass(frozen=True)
class Case:
    problem: Problem
    dockets: list[tuple[list[Entry], list[Hearing]]]
    time_limit: float


@dataclass(frozen=True)
class Run:
    """`status` is ok, failed or missing. A `foreign` log was not written by us."""

    log: Log
    status: str
    failure: str
    foreign: bool


def read_run(entry: Entry, problem: Problem) -> Run:
    if entry.content == "missing":
        return Run(Log([]), "missing", "there is no log", foreign=True)
    log = read_log(entry.path, problem)
    if entry.content:
        if file_digest(entry.path) != entry.content:
            raise InputError(f"{entry.path}: changed while the workflow ran; run it again")
        return Run(log, "ok", "", foreign=True)
    status = read_json(entry.path.with_suffix(".json"))
    log = Log(log.rows, tuple(status["warnings"]))
    return Run(log, "failed" if status["failure"] else "ok", status["failure"], status["own_log"])


def own_solves(entry: Entry, run: Run) -> Iterable[tuple[str, str]]:
    """The keys under which this run's lower-level solves may stand in the cache."""
    for row in run.log.rows if entry.identity else ():
        key = request_key(row.x, row.start or ())
        yield from ((entry.identity, key), (entry.identity, f"{key}/{entry.seed}"))


@dataclass
class Cost:
    """What one strategy would cost alone on an empty cache, so whatever the cache holds now."""

    challenged: int = 0
    revoked: int = 0
    solves: dict[tuple[str, str], tuple[int, float]] = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        self.challenged += len(outcome.rulings)
        self.revoked += sum(ruling.verdict == "revoked" for ruling in outcome.rulings.values())
        for key, response in outcome.solves.items():
            self.solves[key] = response.evaluations, response.seconds

    def row(self, from_runs: set[tuple[str, str]]) -> list[float]:
        """The COST columns. The solves that the runs have done already cost nothing."""
        paid = [cost for key, cost in self.solves.items() if key not in from_runs]
        counts = self.challenged, self.revoked, len(paid), len(self.solves) - len(paid)
        return [*counts, sum(cost[0] for cost in paid), sum(cost[1] for cost in paid)]


def adjourn(court: Court, output: Path) -> None:
    """Save the tracebacks of the referees that failed, and report the solves."""
    traces = (
        f"{method} at x = {x}:\n{response.trace}\n" for method, x, response in court.failures()
    )
    keep_traceback(output, "".join(traces))
    print_tally("referee", court.tally.fresh, court.tally.reused)
