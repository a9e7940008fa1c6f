"""What the rules are told in Snakemake's main process, which is the only one that plans.

Snakemake parses the Snakefile for `--lint`, `--report` and dry runs too, and tells its purpose only
when it builds the job graph. So planning waits until a rule first asks for its inputs.
"""

import gc
import logging
import math
import os
import shutil
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError, exit_on_error
from bilevel_referee.figures.catalogue import CAPTIONS
from bilevel_referee.files.document import Document
from bilevel_referee.files.paths import RESULTS, SHIPPED
from bilevel_referee.pipeline import request
from bilevel_referee.pipeline.batches import Job, make_jobs, single_job
from bilevel_referee.pipeline.costs import Costs, black_box_of
from bilevel_referee.pipeline.execution import Execution
from bilevel_referee.pipeline.kinds import SHARD, TASK_KINDS
from bilevel_referee.pipeline.on_node import JobOutline, possible_keys
from bilevel_referee.pipeline.paths import BATCHES, PLANS, SHARD_MARKERS
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.plan_cores import Cores, plan_threads
from bilevel_referee.pipeline.plan_shards import add_shards, plan_stages, stages_made
from bilevel_referee.pipeline.settings_files import make_older, settings_file
from bilevel_referee.pipeline.snakemake_view import Snakemake, Wildcards
from bilevel_referee.pipeline.study.config import Config, read_config, run_counts, validate_config
from bilevel_referee.pipeline.study.loading import FILE_KEY, find_document, refuse_foreign_keys
from bilevel_referee.pipeline.task import Task
from bilevel_referee.pipeline.users_files import Inputs, log_files, named_files

# The runs of a study whose tables and figures take seconds.
_SMALL_STUDY = 2000
# A priority above that of any job's cost.
_BEFORE_ONE_THREAD = 10**15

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
    """Gives the rules each job's inputs, from which Snakemake decides what to run.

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
        self._checkpoints, self._inputs, self._costs = checkpoints, Inputs(snakemake), Costs()
        self._execution = Execution(snakemake, logger, self._costs)
        self._made: dict[str, list[str]] = {}
        self._threads: dict[Job, int] = {}
        self._outlines: dict[object, JobOutline] = {}

    def job(self, wildcards: Wildcards, rule: str = "") -> JobOutline:
        """The job with these wildcards. `rule` is needed where the only wildcard is `study`."""
        if (asked := (rule, *sorted(wildcards.items()))) not in self._outlines:
            with exit_on_error():
                self._outlines[asked] = self._outline(possible_keys(wildcards, rule), rule)
        return self._outlines[asked]

    def _outline(self, keys: list[str], rule: str) -> JobOutline:
        job = next(filter(None, map(self._jobs_by_key.get, keys)), None)
        if job is None:
            name = keys[0] if rule else keys[0].partition("/")[2]
            raise InputError(f"this configuration has no job {name}; is a target misspelt?")
        threads = self._threads.get(job, 1)
        return JobOutline(
            job.needs(self._jobs),
            threads,
            self._inputs.of(job.tasks),
            self._settings(job),
            len(job.tasks),
            # Jobs with one thread would otherwise take each core as it came free.
            sum(task.cost for task in job.tasks) + _BEFORE_ONE_THREAD * (threads > 1),
        )

    def files_of(self, name: str = "") -> list[str]:
        """The tables and figures of a study or an audit, or else those of every study."""
        with exit_on_error():
            names = [name] if name else self._config.studies
            return [file for n in names for task in self._tasks.targets[n] for file in task.outputs]

    def caption(self, figure: str) -> str:
        return CAPTIONS.get(figure, "")

    def _made_files(self, stage: str) -> list[str]:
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

    def checkpoint_inputs(self, stage: str) -> list[str]:
        """Snakemake would not make a missing file whose products exist, and so never plan."""
        files = self._made_files(stage)
        is_new = not all(map(os.path.exists, [f"{PLANS}/made/{stage}", *files]))
        return [*files, settings_file(stage, "", is_new=is_new)]

    def _wait_for(self, stage: str) -> None:
        """Raise until the stage's `_made_files` are up to date. Snakemake then asks again."""
        if self._made_files(stage):
            self._checkpoints.users_files.get(stage=stage)

    @cached_property
    def _config(self) -> Config:
        self._wait_for("named")
        # `all` has no audit, and one on every shipped problem would slow each start by a tenth.
        return read_config(self.document, self.folder, not self.snakemake.is_running_only_all)

    @cached_property
    def _tasks(self) -> Tasks:
        self._wait_for("logs")
        return Tasks(self._config, bool(request.CURRENT and request.CURRENT.retry_failed))

    @cached_property
    def _jobs(self) -> dict[Task, Job]:
        tasks = self._tasks
        self._execution.take_folder()
        self._execution.again |= tasks.to_try_again()
        named = self.snakemake.singled_out(task.outputs for task in tasks)
        jobs = make_jobs(tasks, self._batch_size, {t for t in tasks if t.outputs[0] in named})
        jobs |= {shard: single_job(shard) for shard in self._shards()}
        if self._config.shards != 1:
            on_boxes = (job for task, job in jobs.items() if black_box_of(task))
            to_do = [job for job in dict.fromkeys(on_boxes) if any(map(self._is_to_do, job.tasks))]
            self._threads = plan_threads(to_do, self._costs, self._cores)
        self._execution.plan(tasks, jobs, self._threads)
        gc.freeze()  # The plan lives to the end, and need not be searched for garbage again.
        return jobs

    @cached_property
    def _jobs_by_key(self) -> dict[str, Job]:
        return {job.key: job for job in self._jobs.values()}

    def _settings(self, job: Job) -> list[str]:
        """Its file of settings, if it needs one. An output that is missing needs none."""
        task = job.tasks[0]
        if task.kind == SHARD:
            return []
        is_done = self._execution.is_done
        is_stale = any(map(os.path.exists, job.outputs)) and not all(map(is_done, job.tasks))
        if not (task.settings or is_stale):
            return []
        file = settings_file(job.key, task.settings, is_new=is_stale or not task.has_output)
        if is_stale and self.snakemake.purpose == "run":
            make_older(job.outputs, than=file)
        return [file]

    @cached_property
    def _cores(self) -> Cores:
        snakemake = self.snakemake
        if snakemake.purpose == "inspect":
            return Cores(0, 1, are_local=True)
        return Cores(snakemake.jobs_at_once, snakemake.most_threads, snakemake.is_local)

    def _is_to_do(self, task: Task) -> bool:
        execution, main = self._execution, task.main
        return not execution.is_done(main) or not execution.again.isdisjoint(main.needs)

    def _shards(self) -> list[Task]:
        snakemake, stated = self.snakemake, self._config.shards
        challenges = [t for t in self._tasks if t.kind in ("challenge", "audit_instance")]
        challenges = [task for task in challenges if stated or black_box_of(task)]
        # If the user of a module has changed `challenge`, the shards would ignore that.
        folders = [f"{RESULTS}/challenges/", f"{SHARD_MARKERS}/"]
        cores = self._cores
        if not snakemake.are_from_one_import(*folders):
            cores = cores._replace(in_all=0)
        to_do = list(filter(self._is_to_do, challenges))
        planned = plan_stages(to_do, stated, self._costs, cores)
        for task in to_do if snakemake.purpose == "run" else ():
            shutil.rmtree(SHARD_MARKERS / task.name, ignore_errors=True)
        stages = {t: planned[t] if t in planned else stages_made(t) for t in challenges}
        return [shard for t in challenges for shard in add_shards(t, stages[t], bool(stated))]

    def _batch_size(self, tasks: list[Task]) -> int:
        kind = tasks[0].kind
        option = TASK_KINDS[kind].batch_name
        if not self.snakemake.are_from_one_import(f"{RESULTS}/{option}/", f"{BATCHES}/{option}/"):
            return 1  # The user of a module has changed the rule, and a batch would ignore that.
        if kind == "run_solver" and self._config.runs_per_job:
            return self._config.runs_per_job
        size = self.snakemake.group_size(option) or 1
        if size > 1 and any(map(self._costs.may_be_costly, tasks)):
            return min(size, math.ceil(len(tasks) / self.snakemake.jobs_at_once))  # No core idles.
        return size
