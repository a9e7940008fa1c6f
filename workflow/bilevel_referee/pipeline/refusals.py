"""Refuse bad logs and unfair rankings before any job starts."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from bilevel_referee.errors import located
from bilevel_referee.pipeline.external.logs import ExternalLog, external_run
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.specs import ChallengeSpec
from bilevel_referee.pipeline.task import Task
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import refusals
from bilevel_referee.solvers.run import Run

# A log, and its problem's name and fingerprint.
LogKey = tuple[ExternalLog, str, str]


def check_logs(tasks: Iterable[Task]) -> dict[LogKey, Run]:
    """Before any job, refuse the logs and formulas that these tasks would. Give the logs' records.

    A black box is left to the jobs, or to `check`.
    """
    specs = [task.arguments[0] for task in tasks if isinstance(task.arguments[0], ChallengeSpec)]
    records = {}
    for source, problem, noise in users_logs(specs):
        record, rows = external_run(source, problem)
        records[source, problem.name, problem.fingerprint] = record
        with located(record.source):
            if not source.member:  # A pack's noise and shift have been compared with the study's.
                refusals.check_setting(rows, problem, noise)
            numbers = () if isinstance(problem, BlackBox) else range(1, len(rows) + 1)
            ours = refusals.our_values(rows, numbers, problem)
            refusals.check_log(record, rows, problem, noise, ours)
    for spec in (spec for spec in specs if not isinstance(spec.problem, BlackBox)):
        logs = (external_run(source, problem)[1] for source, problem, _ in users_logs([spec]))
        refusals.check_problem(spec.problem, chain.from_iterable(logs))
    return records


def users_logs(specs: Iterable[ChallengeSpec]) -> list[tuple[ExternalLog, Problem, Noise]]:
    """Each once. They go by file, so that one which holds many runs is read once."""
    logs = {
        (run.source, spec.problem.name, spec.problem.fingerprint, run.noise): spec.problem
        for spec in specs
        for comparison in spec.comparisons
        for run in comparison.runs
        if isinstance(run.source, ExternalLog)
    }
    return [(key[0], logs[key], key[-1]) for key in sorted(logs, key=lambda key: key[0].log)]


def check_rankings(tasks: Tasks, due: set[Task], records: Mapping[LogKey, Run]) -> None:
    """Refuse a study that is due and would rank unfairly. `records` are those already read."""
    for name, study in tasks.config.studies.items():
        grid = study.grid
        if not due.isdisjoint(tasks.targets[name]):
            is_noisy = bool(grid.noise) or any(problem.stochastic for problem in grid.problems)
            uncounted = _uncounted(name, tasks.gathers[name].needs, records)
            with located(f"the study {name}"):
                refusals.check_history(study.settings.history, len(grid.solvers), is_noisy)
                refusals.check_efforts(study.efforts, len(grid.solvers), uncounted)


def _uncounted(
    study: str, challenges: Iterable[Task], records: Mapping[LogKey, Run]
) -> Iterator[tuple[str, bool]]:
    """For each run, whether we know before any job that its lower-level work is not counted."""
    for spec in (task.arguments[0] for task in challenges):
        problem = spec.problem
        for run in next(each.runs for each in spec.comparisons if each.name == (study,)):
            if isinstance(source := run.source, ExternalLog):
                record = source.run or records.get((source, problem.name, problem.fingerprint))
                record = record or external_run(source, problem)[0]
                found = refusals.is_uncounted(record.marks, record.counted_by, record.spent.lower)
                yield f"{run.solver}, in {source.log},", found
            else:
                yield run.solver, False
