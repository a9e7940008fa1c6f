"""What the jobs that challenge claims share: reading runs, the referees, and their cost."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from bilevel_referee.cache.evaluations import EvaluationCache, evaluating
from bilevel_referee.cache.stored_solves import Request, identity
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.writing import storing
from bilevel_referee.logs.our_logs import read_our_log
from bilevel_referee.logs.row import Row, as_seen
from bilevel_referee.pipeline.external.logs import external_run
from bilevel_referee.pipeline.failures import keep_accident, keep_traceback
from bilevel_referee.pipeline.paths import shard_failures_folder
from bilevel_referee.pipeline.solve_counts import job_solves
from bilevel_referee.pipeline.specs import ChallengeSpec, Comparison, NamedRun, RunSpec
from bilevel_referee.pipeline.threads import job_threads
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import accidents
from bilevel_referee.referee.challenge import SolveKey
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.start_value import StartValue, nominal_start
from bilevel_referee.referee.strategies import UNKNOWN_TARGETS, Targets
from bilevel_referee.referee.verdict import Verdict
from bilevel_referee.scoring.decisive import Entrant, targets_of
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.run import Run, read_run
from bilevel_referee.usercode.snapshot import check_unchanged, keep_to

COST = ("challenged", "revoked", "solves", "from_runs", "evaluations", "seconds")


@contextmanager
def open_referees(
    spec: ChallengeSpec, is_shard: bool = False
) -> Iterator[tuple[Referees, EvaluationCache | None]]:
    keep_to(spec.files())
    shard_failures = shard_failures_folder(spec.output)
    cores = job_threads()
    with evaluating(spec.problem, CACHE, shard_failures, is_shard, cores) as (problem, kept):
        options = CACHE, spec.time_limit, job_solves(), spec.retry, shard_failures
        with closing(Referees(problem, *options)) as referees:
            yield referees, kept


@contextmanager
def refereeing(spec: ChallengeSpec) -> Iterator[Referees]:
    """The referees for making `spec.output`, which must be put in place only after this ends.

    Beside that file go the tracebacks of those that failed, and the count of accidents.
    """
    output = Path(spec.output)
    # After a kill, an old output would otherwise stand beside this attempt's tracebacks.
    with storing(output):
        output.unlink(missing_ok=True)
    with open_referees(spec) as (referees, _):
        yield referees
    check_unchanged()
    failures = referees.failures()
    keep_traceback(output, "".join(f"{who} at x = {x}:\n{r.trace}\n" for who, x, r in failures))
    keep_accident(output, accidents.total(referees.accidents.values()))


def load_run(run: NamedRun, problem: Problem) -> tuple[Run, list[Row]]:
    """A run's record, and the rows of its log."""
    source = run.source
    if isinstance(source, RunSpec):
        log = read_our_log(Path(source.log), problem)
        budget = source.solver.budget(problem)
        record, rows = read_run(Path(source.record), log, budget, source.time_limit), log.rows
        record = replace(record, marks=record.marks + source.solver.marks(rows, problem))
    else:
        record, rows = external_run(source, problem)
    return record, as_seen(rows) if run.noise or problem.stochastic else rows


def evaluated(panel: Panel, run: NamedRun, rows: list[Row]) -> list[Claim]:
    """The rows of its log, with our values. A solver in Python hands over every digit."""
    source = run.source
    is_printed = not isinstance(source, RunSpec) or isinstance(source.solver, Program)
    name = f"{source.log} ({run.solver} on {panel.problem.name})"
    return evaluate_rows(panel, rows, printed_in=name if is_printed else "")


def start_of_study(referees: Referees, comparison: Comparison) -> StartValue | None:
    return nominal_start(referees, comparison.settings) if comparison.needs_start_value else None


def rivals(comparison: Comparison) -> list[Sequence[NamedRun]]:
    """Its runs, in the groups that must be judged together. One at a time takes least memory."""
    if comparison.scoring and comparison.scoring.needs_rivals:
        return [comparison.runs]
    return [[run] for run in comparison.runs]


def targets_in(
    comparison: Comparison, group: Sequence[Entrant], start: Callable[[], StartValue | None]
) -> Iterable[Targets]:
    """For each run of a group of `rivals`. Only `decisive` asks for them."""
    if comparison.scoring:
        return targets_of(group, comparison.scoring, start())
    return [UNKNOWN_TARGETS] * len(group)


def own_solves(run: NamedRun, record: Run, rows: list[Row], problem: Problem) -> Iterator[SolveKey]:
    """The keys under which a nested solver's own lower-level solves may stand in the cache.

    No referee can use a solve at a set accuracy, and a log does not say which those are. Nor can
    it use one that saw noise.
    """
    if record.at_set_accuracy or run.noise.f or not isinstance(run.source, RunSpec):
        return
    if isinstance(solver := run.source.solver, Nested) and not problem.stochastic:
        method = identity(problem, solver.lower, solver.slack(problem).g)
        for row in rows:
            keys = Request(row.x, row.start or (), run.seed).cache_keys()
            yield from ((method, key) for key in keys)


@dataclass
class Cost:
    """What one strategy would cost if it ran alone on an empty cache.

    solves: The evaluations and the seconds of each.
    """

    challenged: int = 0
    revoked: int = 0
    solves: dict[SolveKey, tuple[int, float]] = field(default_factory=dict)

    def add(self, verdicts: Iterable[Verdict]) -> None:
        for verdict in verdicts:
            self.challenged += bool(verdict.challenges)
            self.revoked += verdict.name == "revoked"
            for each in verdict.challenges:
                self.solves[each.solve] = each.response.evaluations, each.response.seconds

    def row(self, from_runs: set[SolveKey]) -> list[float]:
        """The COST columns. The solves that the runs have done already cost nothing."""
        paid = [cost for key, cost in self.solves.items() if key not in from_runs]
        counts = self.challenged, self.revoked, len(paid), len(self.solves) - len(paid)
        return [*counts, sum(count for count, _ in paid), sum(seconds for _, seconds in paid)]
