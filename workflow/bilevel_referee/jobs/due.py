"""Which tasks are due: those whose outputs are missing or out of date. This writes nothing."""

import os
from collections.abc import Container, Iterable
from functools import cache
from pathlib import Path

from bilevel_referee.external.logs import ExternalLog, external_run
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.jobs.failures import accident_of, traceback_of
from bilevel_referee.jobs.specs import ChallengeSpec
from bilevel_referee.jobs.task import Task
from bilevel_referee.migrations import is_stamped


def due_tasks(tasks: Iterable[Task], again: Container[Task] = ()) -> set[Task]:
    """Those in `again` are due in any case. Each task must come after those that it needs."""
    due: set[Task] = set()
    written: dict[Task, int] = {}
    digest_of = cache(file_digest)

    def is_done(task: Task) -> bool:
        try:
            written[task], *_ = [os.stat(file).st_mtime_ns for file in task.outputs]  # noqa: PTH116
        except OSError:
            return False
        if task.receipt:
            if task.kind == "measure_lambda" and not task.receipt.path.exists():
                return is_stamped(Path(task.outputs[0]), task.receipt.fingerprint)
            return task.receipt.holds(digest_of)
        # A failed run keeps its path when it is tried again, so only its time stamp shows that
        # a challenge was made from the earlier attempt.
        return all(written[need] <= written[task] for need in task.needs)

    for task in tasks:
        if not due.isdisjoint(task.needs) or task in again or not is_done(task):
            due.add(task)
    return due


def has_failure(task: Task) -> bool:
    """Whether a solver or a referee failed when this task was last done."""
    return not task.receipt and traceback_of(task.outputs[0]).exists()


def can_retry(task: Task) -> bool:
    """Whether the task met a failure, or an evaluation that crashed, when it was last done."""
    return has_failure(task) or (not task.receipt and bool(accident_of(task.outputs[0])))


def check_logs(tasks: Iterable[Task]) -> None:
    """Read the users' logs that these tasks referee, so that a bad one is told before any job."""
    specs = (task.arguments[0] for task in tasks)
    logs = {
        (run.source, spec.problem.name, spec.problem.fingerprint): spec.problem
        for spec in specs
        if isinstance(spec, ChallengeSpec)
        for comparison in spec.comparisons
        for run in comparison.runs
        if isinstance(run.source, ExternalLog)
    }
    # By file, so that one which holds many runs is read once.
    for key in sorted(logs, key=lambda key: key[0].log):
        external_run(key[0], logs[key])
