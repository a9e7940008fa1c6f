"""What Snakemake's main process does around our jobs: from taking the folder to the summary."""

import logging
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import cache
from itertools import filterfalse
from pathlib import Path

from bilevel_referee.cache.evaluations import check_stored_values
from bilevel_referee.errors import InputError, listed
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.paths import CACHE
from bilevel_referee.migrations.unrecorded_reads import record_named_files
from bilevel_referee.pipeline import request
from bilevel_referee.pipeline.batches import Job
from bilevel_referee.pipeline.costs import Costs, planned_jobs
from bilevel_referee.pipeline.installed import installed_files
from bilevel_referee.pipeline.job_files import (
    PLAN_VARIABLE,
    WORKFLOW,
    Call,
    Head,
    Work,
    check_current,
    lock_results,
    write_job,
)
from bilevel_referee.pipeline.kinds import SHARD, TASK_KINDS
from bilevel_referee.pipeline.paths import SET_ASIDE
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.refusals import check_logs, check_rankings
from bilevel_referee.pipeline.server import serving_jobs
from bilevel_referee.pipeline.snakemake_view import GraphJob, Hooks, Snakemake
from bilevel_referee.pipeline.summary import forecast, summary
from bilevel_referee.pipeline.task import Task
from bilevel_referee.pipeline.threads import ONE_THREAD


def _receipt_checker() -> Callable[[Task], bool]:
    """Whether a task's receipt holds. It reads no file twice, so take a new one after any job."""
    checksum_once = cache(file_digest)
    return cache(lambda task: task.receipt.holds(checksum_once))


def _cancel_timers(seconds: float | None) -> None:
    """Snakemake's scheduler has ended, but Python would wait for its timers before it exits."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and thread.interval == seconds:
            thread.cancel()


class Execution:
    """Only a real run takes the folder and writes the jobs' files.

    again: The tasks that are to be done even if they are done already.
    """

    def __init__(self, snakemake: Snakemake, logger: logging.Logger, costs: Costs) -> None:
        self._snakemake, self._logger, self._costs = snakemake, logger, costs
        self.again: set[Task] = set()
        self._tasks: Tasks | None = None
        self._jobs: Mapping[Task, Job] = {}
        self._threads: Mapping[Job, int] = {}
        self._by_output: dict[str, Job] = {}
        self._by_number: dict[int, Job | None] = {}
        self._has_started = self._is_refused = False
        self._holds = _receipt_checker()
        self._set_aside: list[str] = []
        self._aside_folder = SET_ASIDE / time.strftime("%Y-%m-%d-%H%M%S")
        self._until_the_end = ExitStack()
        # A new name each time, or jobs could not tell that a second workflow has taken over.
        os.environ[PLAN_VARIABLE] = os.urandom(10).hex()
        logger.addHandler(Hooks(self._before_jobs, self._before_job, self._at_end))

    def take_folder(self) -> None:
        if self._snakemake.purpose == "run":
            self._until_the_end.enter_context(lock_results())
            write_job(WORKFLOW, os.getpid(), installed_files())

    def is_done(self, task: Task) -> bool:
        return task not in self.again and self._holds(task)

    def plan(self, tasks: Tasks, jobs: Mapping[Task, Job], threads: Mapping[Job, int]) -> None:
        """`threads` has those of each job that may evaluate side by side."""
        if tasks.retry:
            print(f"Failed runs and challenges to try again: {len(self.again)}", file=sys.stderr)
        if self._snakemake.purpose == "run":
            studies = tasks.config.studies.values()
            for note in check_stored_values((p for s in studies for p in s.grid.problems), CACHE):
                print(f"note: {note}", file=sys.stderr)
            for command in tasks.commands_with_runs():
                record_named_files(command)
        self._tasks, self._jobs, self._threads = tasks, jobs, threads
        self._by_output = {job.outputs[0]: job for job in jobs.values()}

    def _job_with(self, outputs: Iterable[str]) -> Job | None:
        return next(filter(None, map(self._by_output.get, outputs)), None)

    def _job_numbered(self, number: int) -> Job | None:
        if number not in self._by_number:  # It is the first, or a checkpoint has added jobs.
            graph = self._snakemake.graph()
            self._by_number = {each.number: self._job_with(each.outputs) for each in graph}
        return self._by_number.get(number)

    def _graph(self) -> dict[Job, GraphJob]:
        """Those of our jobs that the targets need."""
        graph = self._snakemake.graph()
        return {job: each for each in graph if (job := self._job_with(each.outputs))}

    def _to_do(self, graph: Mapping[Job, GraphJob]) -> dict[Job, list[Task]]:
        """The jobs that Snakemake has still to run, without the runs that will end at once."""
        return {
            job: [task for task in job.tasks if task.kind != "run_solver" or not self.is_done(task)]
            for job, each in graph.items()
            if each.is_left
        }

    def _before_jobs(self) -> None:
        if self._has_started or not self._tasks:
            return
        self._has_started = True
        snakemake, graph = self._snakemake, self._graph()
        self.again.update(task for job in graph if graph[job].is_forced for task in job.tasks)
        jobs = self._to_do(graph)
        tasks = {task for own in jobs.values() for task in own}
        try:
            self._refuse_what_cannot_run(self._tasks, tasks, [graph[job].rule for job in jobs])
        except InputError:
            self._is_refused = True
            raise
        if snakemake.purpose == "run":
            # A user's Snakefile may limit or measure a job's shell, which a fork would escape.
            if len(jobs) > 1 and snakemake.is_local and snakemake.is_alone:
                self._until_the_end.enter_context(serving_jobs(ONE_THREAD))
            # The logger plug-in draws its progress bar from this record.
            by_number = {graph[job].number: own for job, own in jobs.items() if own}
            details = planned_jobs(by_number, self._costs, snakemake.jobs_at_once)
            self._logger.info(f"Tasks to do: {len(tasks)}", extra=details)

    def _refuse_what_cannot_run(self, planned: Tasks, tasks: set[Task], rules: list[str]) -> None:
        """`tasks` are those that are to do, and `rules` has the rule of each of their jobs."""
        check_rankings(planned, tasks, check_logs(t for t in planned if t in tasks))
        if self._snakemake.purpose == "touch" and (left := [*filterfalse(self._holds, tasks)]):
            raise InputError(
                f"--touch changes nothing here: {len(left)} tasks are still to do, since results "
                "go by their settings and files, not by time stamps. Run without it"
            )
        for rule, count in Counter(rules).items():
            if count > self._snakemake.most_in_array(rule):
                raise InputError(
                    f"SLURM's executor needs all {count} jobs of {rule} at once for an array, and "
                    f"would wait for ever. Add --jobs {count} --scheduler-subsample {count}"
                )

    def _before_job(self, number: int) -> None:
        """Write the job's file, and save what Snakemake or the job would otherwise overwrite."""
        if self._tasks and self._snakemake.purpose == "run" and (job := self._job_numbered(number)):
            check_current()
            calls = [Call(t.arguments, t.receipt, t.main in self.again) for t in job.tasks]
            kind = job.tasks[0].kind
            for _, receipt, again in calls if kind != SHARD else ():
                if again or not receipt.holds():
                    self._set_aside += receipt.set_aside(self._aside_folder)
            for receipt in self._tasks.outdated_by(job.tasks[0]):
                self._set_aside += receipt.set_aside(self._aside_folder)
                for file in receipt.outputs:
                    Path(file).unlink(missing_ok=True)
            head = Head(job.needs(self._jobs), self._threads.get(job))
            write_job(job.key, head, Work(kind, calls, job.marker))

    def _at_end(self, job_logs: list[Path]) -> None:
        with self._until_the_end:
            _cancel_timers(self._snakemake.rate_span)
            if not self._tasks or self._is_refused:
                return
            try:
                if self._snakemake.purpose == "run":
                    self._sum_up(self._tasks, job_logs)
                elif self._has_started and self._snakemake.purpose == "dry-run":
                    jobs = self._to_do(self._graph())
                    print("\n".join(forecast(list(jobs.values()))), flush=True)
            except BrokenPipeError:
                pass  # The reader, such as `head`, has seen enough.
            except (InputError, OSError) as error:  # Snakemake would swallow it.
                print(f"error: the results cannot be summed up: {error}", file=sys.stderr)
                if request.CURRENT:
                    request.CURRENT.has_failed = True

    def _sum_up(self, tasks: Tasks, job_logs: list[Path]) -> None:
        if self._set_aside:
            print(
                f"Set aside in {self._aside_folder}, since they were damaged, edited or not ours: "
                f"{listed(self._set_aside)}",
                file=sys.stderr,
            )
        if job_logs:
            self._holds = _receipt_checker()
        graph = self._graph()
        wanted = {task for job in graph for task in job.tasks}
        left = {task for own in self._to_do(graph).values() for task in own}
        # An option such as --allowed-rules can keep Snakemake from making a stale table again.
        left |= {t for t in wanted if not (TASK_KINDS[t.kind].solves or self._holds(t))}
        config = request.CURRENT.config if request.CURRENT else None
        if text := "\n".join(summary(tasks, wanted, left, job_logs, config)).strip():
            print(text, file=sys.stderr)
