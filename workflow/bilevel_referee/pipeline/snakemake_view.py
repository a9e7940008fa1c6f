"""What we read of the running Snakemake: what it was asked to do, and which jobs it will run.

No other module uses `workflow`, and nothing here changes it.
"""

import logging
import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bilevel_referee.errors import exit_on_error
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.pipeline.paths import OUR_OUTPUTS

Wildcards = Any


class GraphJob(NamedTuple):
    """A job in Snakemake's graph, with Snakemake's number for it.

    is_left: It has to run, and has not yet done so.
    is_forced: An option such as `--forcerun` asks for it.
    """

    number: int
    rule: str
    outputs: list[str]
    is_left: bool
    is_forced: bool


class Snakemake:
    """The running Snakemake. What it is asked to do is known only once it builds the job graph."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()
        is_main = Path(workflow.main_snakefile).resolve() == SHIPPED / "Snakefile"
        self.is_included = not (self.is_module or is_main)
        self.config_files: list[Path] = workflow.config_settings.configfiles
        self.config_overrides: dict[str, Any] = workflow.config_settings.config

    @property
    def purpose(self) -> str:
        """`run`, `dry-run`, `touch`, or `inspect` for `--summary`, `--report` and the like."""
        if not self.workflow.executor_plugin:
            return "inspect"
        return "dry-run" if self.workflow.dryrun else "touch" if self.workflow.touch else "run"

    @property
    def is_alone(self) -> bool:
        """Whether ours is the whole workflow, with no rule or setting from a user's Snakefile."""
        return not (self.is_module or self.is_included)

    @property
    def is_local(self) -> bool:
        return bool(self.workflow.local_exec)

    @property
    def jobs_at_once(self) -> int:
        settings = self.workflow.resource_settings
        return max(settings.cores or 1, settings.nodes or 1)

    @property
    def most_threads(self) -> int:
        """For one job. On a cluster `--cores` limits only that."""
        return self.workflow.resource_settings.cores or 1

    @property
    def rate_span(self) -> float | None:
        """The seconds of its limit on the rate of jobs, if it has one."""
        limit = getattr(self.workflow.scheduling_settings, "max_jobs_per_timespan", None)
        return float(limit.timespan) if limit else None

    def group_size(self, name: str) -> int | None:
        """The number that `--group-components` gives this name, if any.

        It is 1 if the user has Snakemake make groups of that name, which need no batches too.
        """
        groups = self.workflow.group_settings
        if name in groups.overwrite_groups.values():
            return 1
        return (
            max(1, int(groups.group_components[name])) if name in groups.group_components else None
        )

    def are_from_one_import(self, *folders: str) -> bool:
        """Whether rules write to these folders, and none was replaced by `use rule … with`."""
        rules = [rule for rule in self.workflow.rules if rule.output]
        found = [rule for rule in rules if rule.output[0].startswith(folders)]
        return len(found) == len(folders) and len({id(rule.module_globals) for rule in found}) == 1

    def has_users_rule_for(self, file: str) -> bool:
        is_ours = file.startswith(OUR_OUTPUTS)
        return not is_ours and any(rule.is_producer(file) for rule in self._users_rules)

    @cached_property
    def _users_rules(self) -> list[Any]:
        rules = (rule for rule in self.workflow.rules if rule.output)
        return [rule for rule in rules if not all(f.startswith(OUR_OUTPUTS) for f in rule.output)]

    @property
    def is_running_only_all(self) -> bool:
        """Whether this is a real run in which nothing is asked for but our rule `all`."""
        dag = self.workflow.dag
        asked = {rule.name for rule in (*dag.targetrules, *dag.forcerules)} | {*dag.targetfiles}
        return self.is_alone and self.purpose == "run" and asked == {"all"}

    def singled_out(self, outputs: Iterable[Sequence[str]]) -> set[str]:
        """The first of those outputs that are targets, or that an option names, or their rule."""
        dag = self.workflow.dag
        files = dag.targetfiles | dag.omitfiles
        rules = [*map(self.workflow.get_rule, dag.untilrules | dag.omitrules), *dag.priorityrules]
        rules += () if self.workflow.dag_settings.forceall else dag.forcerules
        return {
            own[0]
            for own in (outputs if files or rules else ())
            if not files.isdisjoint(own) or any(rule.is_producer(own[0]) for rule in rules)
        }

    def graph(self) -> list[GraphJob]:
        dag, asked = self.workflow.dag, self.workflow.dag_settings
        # Snakemake also calls a job forced if a kill left it incomplete.
        may_force = bool(asked.forceall or asked.forcetargets or asked.forcerun)
        return [
            GraphJob(
                dag.jobid(job),
                job.rule.name,
                job.output,
                dag.needrun(job) and not dag.finished(job),
                may_force and dag.reason(job).forced,
            )
            for job in dag.jobs
        ]

    def most_in_array(self, rule: str) -> float:
        """The most jobs of a rule that SLURM's executor can submit as arrays: all at one time."""
        option = getattr(self.workflow.executor_settings, "array_jobs", None) or ""
        if {"all", rule}.isdisjoint(re.findall(r"[\w-]+", option)):
            return math.inf
        return min(self.jobs_at_once, self.workflow.scheduling_settings.subsample or math.inf)


class Hooks(logging.Handler):
    """Follows Snakemake's log, to stand in for `onstart` and `onsuccess`.

    Snakemake calls neither within a module or for a dry run, and not the second if there is nothing
    to do. `before_jobs` is called when the graph is ready and whenever jobs are about to start, and
    `before_job` with the number of each. `at_end` gets the logs of the jobs that were started.
    """

    def __init__(
        self,
        before_jobs: Callable[[], None],
        before_job: Callable[[int], None],
        at_end: Callable[[list[Path]], None],
    ) -> None:
        super().__init__()
        self._before_jobs, self._before_job, self._at_end = before_jobs, before_job, at_end
        self._job_logs: list[Path] = []
        self._has_ended = False

    def emit(self, record: logging.LogRecord) -> None:
        details = vars(record)
        with exit_on_error():
            match details.get("event"):
                case "run_info" | "job_started":
                    self._before_jobs()
                case "job_info":
                    self._before_job(details["jobid"])
                    self._job_logs += map(Path, details["log"])

    def close(self) -> None:
        if not self._has_ended:
            self._has_ended = True
            self._at_end(self._job_logs)
        super().close()


def batch_resources(rule: Any, task_count: Callable[[Wildcards], int]) -> dict[str, Any]:
    """The `resources` of a batch: those of `rules.NAME` for one task, with `runtime` added up.

    They are read from the rule, so that `--set-resources run_solver:…` holds for batches too.
    """

    def for_batch(resource: Any) -> Any:
        def evaluated(
            wildcards: Wildcards,
            input: Any,
            attempt: int,
            rulename: str,
            async_run: Any,
            threads: int = 1,
        ) -> Any:
            given = {"input": input, "attempt": attempt, "threads": threads, "rulename": rulename}
            value = resource.evaluate(wildcards, **given, async_run=async_run).value
            is_time = resource.name == "runtime" and isinstance(value, int)
            return value * task_count(wildcards) if is_time else value

        return (
            evaluated if resource.is_evaluable() or resource.name == "runtime" else resource.value
        )

    # A rule that the user of a module has left out has no resources.
    return {name: for_batch(each) for name, each in (rule.rule.resources or {}).items()}
