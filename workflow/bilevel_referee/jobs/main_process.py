"""Plan in Snakemake's main process. This is the one module that acts on its `workflow` object.

Snakemake parses the Snakefile for `--lint`, `--report` and dry runs too, and tells what it is for
only when it builds the job graph. So all that depends on the purpose waits until then, and only a
real run takes the lock and writes the plan.
"""

import gc
import os
import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from bilevel_referee.errors import InputError
from bilevel_referee.figures.catalogue import CAPTIONS
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.jobs import request
from bilevel_referee.jobs.batches import Job, freeze, make_jobs
from bilevel_referee.jobs.driver import Driver, Wildcards, job_name
from bilevel_referee.jobs.due import can_retry, check_logs, due_tasks
from bilevel_referee.jobs.lock import lock_results
from bilevel_referee.jobs.notices import upgrade_notices
from bilevel_referee.jobs.plan import Tasks
from bilevel_referee.jobs.plan_file import PLAN_VARIABLE, job_key
from bilevel_referee.jobs.registry import TASK_KINDS
from bilevel_referee.jobs.summary import summary
from bilevel_referee.jobs.task import Task
from bilevel_referee.jobs.terminal import Terminal
from bilevel_referee.study.config import Audit, Config, Study
from bilevel_referee.study.loading import FILE_KEY, load_config

# Unless a profile says otherwise, challenges go in batches of up to this many, as long as that
# leaves this many jobs for each core.
_MOST_CHALLENGES, _JOBS_PER_CORE = 24, 2
# The runs of a study whose tables and figures take seconds.
_SMALL_STUDY = 2000


class MainDriver(Driver):
    captions = CAPTIONS

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._is_module = not workflow.modifier.is_main_snakefile()
        self._request = request.CURRENT
        self._retry = bool(self._request and self._request.retry_failed)
        self._tasks = Tasks(self._read_config(config), self._retry)
        self.targets = self._tasks.targets
        studies, audits = self._tasks.config.studies, self._tasks.config.audits
        self._studies: list[Study | Audit] = [*studies.values(), *audits.values()]
        self.default_targets = tuple(file for name in studies for file in self.targets[name])
        self.is_small = all(study.grid.run_count <= _SMALL_STUDY for study in self._studies)
        self._due: set[Task] = set()
        self._wanted: dict[str, Job] = {}  # The jobs in Snakemake's graph.
        self._lock: IO[bytes] | None = None
        output = workflow.output_settings
        # Another workflow that uses ours as a module keeps its own output.
        verbose = output.verbose or output.printshellcmds or output.debug_dag or self._is_module
        self._terminal = Terminal(
            workflow.logger_manager.logger,
            show_progress=not (verbose or output.dryrun or output.quiet),
            job_sizes=self._job_sizes,
            on_end=self._end,
        )

    def _read_config(self, given: Mapping[str, Any]) -> Config:
        """There is no `configfile:` directive, since Snakemake would merge a user's into ours."""
        if self._is_module:
            return load_config(given, [], {}, SHIPPED / "config.yaml")
        if self._request:
            given = {**given, FILE_KEY: self._request.config}
        settings, here = self._workflow.config_settings, Path("config.yaml")
        default = here if here.exists() else SHIPPED / "config.yaml"
        return load_config(given, settings.configfiles, settings.config, default)

    def _inputs(self, key: str) -> list[str]:
        if key not in self._jobs:
            raise InputError(f"this configuration has no job {key}; is a target misspelt?")
        job = self._wanted[key] = self._jobs[key]
        if not self._due.isdisjoint(job.tasks):
            # As if by --forcerun. Snakemake goes by time stamps, which miss a changed setting,
            # and deleting the stale file instead would let a dry run change the results.
            self._workflow.dag.forcefiles.add(job.output)
        return job.inputs

    def _priority(self, key: str) -> int:
        return sum(task.cost for task in self._jobs[key].tasks)

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        """Made when Snakemake first asks for a job's inputs."""
        workflow = self._workflow
        running = workflow.executor_plugin and not (workflow.dryrun or workflow.touch)
        lock = lock_results() if running else None
        failed = set()
        if self._retry:
            failed = set(filter(can_retry, self._tasks))
            print(f"Failed runs and challenges to try again: {len(failed)}", file=sys.stderr)
        # Snakemake cannot force the tasks that batches hide from it.
        forced = {kind for rule in workflow.dag.forcerules if (kind := _batched_kind(rule))}
        self._due = due_tasks(self._tasks, lambda task: task in failed or task.kind in forced)
        check_logs(self._due)
        jobs = make_jobs(self._tasks, self._due, self._batch_size)
        for rule in filter(_batched_kind, workflow.rules):
            _multiply_runtime(rule, jobs)
        notices = [
            line
            for study in self._studies
            if self._tasks.gathers[study.name] in self._due
            for line in upgrade_notices(study)
        ]
        for line in dict.fromkeys(notices):
            print(f"note: {line}", file=sys.stderr)
        if running:
            os.environ[PLAN_VARIABLE] = freeze(jobs)
            workflow.register_envvars(PLAN_VARIABLE)
            _drop_default_rate_limit(workflow.scheduling_settings)
        self._lock = lock  # Only now is there a run to sum up at the end.
        gc.freeze()  # The plan lives to the end, and need not be searched for garbage again.
        return jobs

    def _batch_size(self, kind: str, count: int) -> int:
        """The most tasks for one job, when `count` of this kind are to be dealt out."""
        groups, option = self._workflow.group_settings, TASK_KINDS[kind].batch_option
        if kind == "run_solver" and self._tasks.config.runs_per_job:
            return self._tasks.config.runs_per_job
        if option in groups.overwrite_groups.values():
            return 1  # A profile that makes Snakemake's groups of this name needs no batches too.
        if option in groups.group_components:
            return max(1, int(groups.group_components[option]))
        # Batches change with what is due, and Snakemake's default triggers, which a module's user
        # may have, would take that for a reason to run again.
        if kind == "run_solver" or self._is_module:
            return 1
        resources = self._workflow.resource_settings
        at_once = max(resources.cores or 1, resources.nodes or 1)
        return max(1, min(_MOST_CHALLENGES, count // (_JOBS_PER_CORE * at_once)))

    def _job_sizes(self) -> dict[int, int]:
        """The number of tasks in each job that is to run, by Snakemake's number for the job."""
        sizes = {job.output: len(job.tasks) for job in self._wanted.values()}
        dag = self._workflow.dag
        return {
            dag.jobid(job): sum(sizes.get(f, 0) for f in job.output) for job in dag.needrun_jobs()
        }

    def _end(self, logs: list[Path]) -> None:
        """`logs` are those of the jobs that were started."""
        if self._lock:
            with self._lock:
                wanted = {task for job in self._wanted.values() for task in job.tasks}
                config = self._request.config if self._request else None
                if text := "\n".join(summary(self._tasks, wanted, logs, config)).strip():
                    print(text, file=sys.stderr)


def _batched_kind(rule: Any) -> str:
    """The rule's kind of task, if that goes in batches. A module's user may extend its name."""
    kinds = (name for name, kind in TASK_KINDS.items() if kind.batch_option and name in rule.name)
    return next(kinds, "") if "job" in rule.wildcard_names else ""


def _multiply_runtime(rule: Any, jobs: dict[str, Job]) -> None:
    """A rule's `runtime` is for one task, also if a user sets it. A batch asks for the sum."""
    kind, one = _batched_kind(rule), rule.resources.get("runtime")

    def runtime(
        wildcards: Wildcards, input: Any, attempt: int, threads: int, rulename: str, async_run: Any
    ) -> Any:
        minutes = one.evaluate(
            wildcards,
            input=input,
            attempt=attempt,
            threads=threads,
            rulename=rulename,
            async_run=async_run,
        ).value
        job = jobs.get(job_key(kind, job_name(wildcards)))
        return minutes * len(job.tasks) if job and isinstance(minutes, int) else minutes

    if one is not None:
        rule.resources["runtime"] = runtime


def _drop_default_rate_limit(scheduling: Any) -> None:
    """Snakemake's limit on the rate of jobs starts a timer for each, which renews itself for ever.

    That cost is quadratic. No flag turns the limit off, so its default value is taken to mean that.
    """
    limit = scheduling.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        scheduling.max_jobs_per_timespan = None
