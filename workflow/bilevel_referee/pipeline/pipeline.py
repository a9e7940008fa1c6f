"""What the rules are told in Snakemake's main process, which is the only one that plans.

Snakemake parses the Snakefile for `--lint`, `--report` and dry runs too, and tells its purpose only
when it builds the job graph. So planning waits until a rule first asks for its inputs, and only a
real run takes the lock and writes the plan.
"""

import gc
import logging
import math
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from bilevel_referee.errors import InputError, exit_on_error
from bilevel_referee.figures.catalogue import CAPTIONS
from bilevel_referee.files.document import Document
from bilevel_referee.files.paths import RESULTS, SHIPPED
from bilevel_referee.pipeline import request
from bilevel_referee.pipeline.batches import Job, freeze, make_jobs
from bilevel_referee.pipeline.costs import Costs, planned_jobs
from bilevel_referee.pipeline.due import can_retry, check_logs, check_rankings, due_tasks
from bilevel_referee.pipeline.kinds import SHARDS, TASK_KINDS
from bilevel_referee.pipeline.lock import lock_results
from bilevel_referee.pipeline.on_node import JobOutline, possible_keys
from bilevel_referee.pipeline.paths import BATCHES
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.plan_file import PLAN_VARIABLE
from bilevel_referee.pipeline.plan_shards import add_shards
from bilevel_referee.pipeline.server import serving_jobs
from bilevel_referee.pipeline.snakemake_internals import ONE_THREAD, Hooks, Snakemake, Wildcards
from bilevel_referee.pipeline.study.config import Config, read_config, run_counts, validate_config
from bilevel_referee.pipeline.study.loading import FILE_KEY, find_document, refuse_foreign_keys
from bilevel_referee.pipeline.summary import check_data, forecast, summary
from bilevel_referee.pipeline.task import Task
from bilevel_referee.pipeline.users_files import Inputs, log_files, named_files

# Unless a profile says otherwise, challenges go in batches of up to this many, as long as that
# leaves this many jobs for each core.
_MOST_CHALLENGES, _JOBS_PER_CORE = 24, 2
# The runs of a study whose tables and figures take seconds.
_SMALL_STUDY = 2000

_opened: "Pipeline | None" = None


def open_pipeline(
    workflow: Any, config: Mapping[str, Any], checkpoints: Any, logger: logging.Logger
) -> "Pipeline":
    """From the Snakefile's objects of these names.

    Each `use rule` of a module reads the Snakefile again, and must get the same pipeline.
    """
    global _opened
    with exit_on_error():
        snakemake = Snakemake(workflow)
        document, folder = _find_document(snakemake, config)
        if _opened is None or _opened.snakemake.workflow is not workflow:
            _opened = Pipeline(snakemake, document, folder, checkpoints, logger)
        elif (_opened.document.data, _opened.folder) != (document.data, folder):
            raise InputError(
                f"{document.source}: two configurations in one workflow are not supported, since "
                "both would write to results/. Put all the studies in one, or use a folder for each"
            )
        return _opened


def _find_document(snakemake: Snakemake, given: Mapping[str, Any]) -> tuple[Document, Path]:
    """There is no `configfile:` directive, since Snakemake would merge a user's into ours."""
    if snakemake.is_module:
        return find_document(given, [], {}, SHIPPED / "config.yaml")
    if request.CURRENT:
        given = {**given, FILE_KEY: request.CURRENT.config}
    here = Path("config.yaml")
    default = here if here.exists() else SHIPPED / "config.yaml"
    found = find_document(given, snakemake.config_files, snakemake.config_overrides, default)
    if snakemake.is_included:
        refuse_foreign_keys(found[0])
    return found


class Pipeline:
    """One configuration under one Snakemake, from planning to the closing summary.

    target_names: The names of the studies and audits.
    is_small: Whether tables and figures take less time than submitting them to a cluster would.
    """

    def __init__(
        self,
        snakemake: Snakemake,
        document: Document,
        folder: Path,
        checkpoints: Any,
        logger: logging.Logger,
    ) -> None:
        validate_config(document)
        self.snakemake, self.document, self.folder = snakemake, document, folder
        counts = run_counts(document)
        self.target_names: Sequence[str] = list(counts)
        self.is_small = max(counts.values()) <= _SMALL_STUDY
        self._checkpoints, self._logger = checkpoints, logger
        self._request, self._inputs = request.CURRENT, Inputs(snakemake)
        self._made: dict[str, list[str]] = {}
        self._jobs: dict[str, Job] = {}
        self._outlines: dict[str, JobOutline] = {}
        self._due: set[Task] = set()
        self._costs = Costs()
        self._lock: IO[bytes] | None = None
        self._server = ExitStack()
        self._has_started = False
        # A new name each time, or jobs could not tell that a second workflow has taken over.
        self._plan_name = os.environ[PLAN_VARIABLE] = os.urandom(10).hex()
        logger.addHandler(Hooks(self._before_jobs, self._at_end))

    def job(self, wildcards: Wildcards, rule: str = "") -> JobOutline:
        """The job with these wildcards. `rule` is needed where the only wildcard is `study`."""
        keys = possible_keys(wildcards, rule)
        with exit_on_error():
            key = next(filter(self._planned_jobs().__contains__, keys), None)
            if key is None:
                name = keys[0] if rule else keys[0].partition("/")[2]
                raise InputError(f"this configuration has no job {name}; is a target misspelt?")
        if key not in self._outlines:
            job = self._jobs[key]
            reads = self._inputs.of(job.tasks)
            cost, is_due = sum(task.cost for task in job.tasks), job.tasks[0] in self._due
            self._outlines[key] = JobOutline(job.needs, len(job.tasks), cost, is_due, reads)
        return self._outlines[key]

    def files_of(self, name: str = "") -> list[str]:
        """The tables and figures of a study or an audit, or else those of every study."""
        with exit_on_error():
            known_by = {t: job.outputs for job in self._planned_jobs().values() for t in job.tasks}
        names = [name] if name else self._config.studies
        return [file for n in names for task in self._tasks.targets[n] for file in known_by[task]]

    def caption(self, figure: str) -> str:
        return CAPTIONS.get(figure, "")

    def made_files(self, stage: str) -> list[str]:
        """The files that the user's own rules make, among the `named` files or among the `logs`."""
        if self.snakemake.is_alone:
            return []
        if stage not in self._made:
            with exit_on_error():
                if stage == "named":
                    paths = named_files(self.document.data, self.folder)
                else:
                    paths = log_files(self._config)
                self._made[stage] = self._inputs.made_by_rules(paths)
        return self._made[stage]

    def _wait_for(self, stage: str) -> None:
        """Raise until the stage's `made_files` are up to date. Snakemake then asks again."""
        if files := self.made_files(stage):
            checkpoint = self._checkpoints.users_files
            marker = self.snakemake.output_of(checkpoint, stage=stage)
            if not all(map(os.path.exists, [marker, *files])):
                # Snakemake would not make a missing file whose products exist, and so never plan.
                self.snakemake.force([marker])
            checkpoint.get(stage=stage)

    @cached_property
    def _config(self) -> Config:
        self.snakemake.drop_default_rate_limit()  # The limit is not yet set during parsing.
        self._wait_for("named")
        # `all` has no audit, and one on every shipped problem would slow each start by a tenth.
        return read_config(self.document, self.folder, not self.snakemake.is_running_only_all)

    @cached_property
    def _tasks(self) -> Tasks:
        self._wait_for("logs")
        return Tasks(self._config, bool(self._request and self._request.retry_failed))

    def _planned_jobs(self) -> dict[str, Job]:
        if not self._jobs:
            tasks, snakemake = self._tasks, self.snakemake
            lock = lock_results(self._plan_name) if snakemake.purpose == "run" else None
            again = {task for task in tasks if snakemake.is_forced(task.outputs)}
            if tasks.retry:
                failed = set(filter(can_retry, tasks))
                print(f"Failed runs and challenges to try again: {len(failed)}", file=sys.stderr)
                again |= failed
            self._due = due_tasks(tasks, again)
            check_rankings(tasks, self._due, check_logs(self._due))
            self._add_shards()
            alone = {task for task in tasks if snakemake.is_singled_out(task.outputs)}
            self._jobs = make_jobs(tasks, self._due, alone, self._batch_size, self._shown())
            snakemake.force(
                job.outputs[0] for job in self._jobs.values() if job.tasks[0] in self._due
            )
            snakemake.ignore_provenance()
            self._lock = lock  # Only now is there a run to sum up at the end.
            gc.freeze()  # The plan lives to the end, and need not be searched for garbage again.
        return self._jobs

    def _add_shards(self) -> None:
        snakemake, tasks = self.snakemake, self._tasks
        # If the user of a module has changed `challenge`, the shards would ignore that.
        folders = [f"{RESULTS}/challenges/", *[f"{RESULTS}/shards/"] * len(SHARDS)]
        is_unchanged = snakemake.are_from_one_import(*folders)
        at_once = snakemake.jobs_at_once * (is_unchanged and snakemake.purpose != "inspect")
        due = [task for task in tasks if task in self._due]
        is_local = snakemake.purpose == "inspect" or snakemake.is_local
        tasks.shards = add_shards(due, tasks.config.shards, self._costs, at_once, is_local)
        self._due.update(tasks.shards)

    def _shown(self) -> set[Task]:
        """The tasks that Snakemake is to see even if they are finished."""
        if (self._stated_batch_size("run_solver") or 1) > 1:
            return set()  # A study that needs batches is too large for that.
        if self.snakemake.purpose == "inspect":
            return set(self._tasks)
        return {need for task in self._due for need in task.needs}

    def _stated_batch_size(self, kind: str) -> int | None:
        option = TASK_KINDS[kind].batch_name
        if not self.snakemake.are_from_one_import(f"{RESULTS}/{option}/", f"{BATCHES}/{option}/"):
            return 1  # The user of a module has changed the rule, and a batch would ignore that.
        stated = self._config.runs_per_job if kind == "run_solver" else None
        return stated or self.snakemake.group_size(option)

    def _batch_size(self, tasks: list[Task]) -> int:
        at_once = self.snakemake.jobs_at_once
        if tasks[0].kind == "draw":  # Half the time of a first figure goes on starting Matplotlib.
            return math.ceil(len(tasks) / at_once) if self.snakemake.is_making_all else 1
        if size := self._stated_batch_size(tasks[0].kind):
            if not self._config.runs_per_job and any(map(self._costs.may_be_costly, tasks)):
                return min(size, math.ceil(len(tasks) / at_once))  # No core is left idle.
            return size
        if tasks[0].kind == "run_solver" or self.snakemake.purpose == "inspect":
            return 1
        return max(1, min(_MOST_CHALLENGES, len(tasks) // (_JOBS_PER_CORE * at_once)))

    def _in_graph(self, *, to_run: bool = False) -> dict[int, list[Task]]:
        """The tasks of our jobs that the targets need, by Snakemake's number for each job."""
        tasks = {job.outputs[0]: job.tasks for job in self._jobs.values()}
        jobs = (job for job in self.snakemake.graph() if job.will_run or not to_run)
        return {job.number: tasks[file] for job in jobs for file in job.outputs if file in tasks}

    def _before_jobs(self) -> None:
        if self._has_started or not self._jobs:
            return
        self._has_started = True
        to_run = self._in_graph(to_run=True)
        tasks = {task for own in to_run.values() for task in own}
        with exit_on_error():
            if self.snakemake.purpose == "touch" and (due := tasks & self._due):
                raise InputError(
                    f"--touch changes nothing here: {len(due)} tasks are still to do, since "
                    "results go by their settings and files, not by time stamps. Run without it"
                )
            if self._lock:
                freeze(self._plan_name, self._jobs)
                # A user's Snakefile may limit or measure a job's shell, which a fork would escape.
                if len(to_run) > 1 and self.snakemake.is_local and self.snakemake.is_alone:
                    self._server.enter_context(serving_jobs(ONE_THREAD))
                # The logger plug-in draws its progress bar from this record.
                planned = planned_jobs(to_run, self._costs, self.snakemake.jobs_at_once)
                self._logger.info(f"Tasks to do: {len(tasks)}", extra=planned)

    def _at_end(self, job_logs: list[Path]) -> None:
        try:
            if self.snakemake.purpose == "dry-run" and self._has_started:
                print("\n".join(forecast(list(self._in_graph(to_run=True).values()))), flush=True)
            elif self._lock:
                wanted = {task for own in self._in_graph().values() for task in own}
                due = due_tasks(self._tasks) if self._has_started else self._due
                config = self._request.config if self._request else None
                check_data(self._config.loads if job_logs else ())
                if text := "\n".join(summary(self._tasks, wanted, due, job_logs, config)).strip():
                    print(text, file=sys.stderr)
        except BrokenPipeError:
            pass  # The reader, such as `head`, has seen enough.
        except (InputError, OSError) as error:  # Snakemake would swallow it.
            print(f"error: the results cannot be summed up: {error}", file=sys.stderr)
            if self._request:
                self._request.has_failed = True
        finally:
            self._server.close()
            if self._lock:
                self._lock.close()
