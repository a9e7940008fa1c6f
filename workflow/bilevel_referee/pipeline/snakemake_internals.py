"""All that we use of Snakemake beyond its documented features. No other module uses `workflow`.

Most of it only reads what Snakemake was asked to do. The three functions that change Snakemake's
state are `force`, `ignore_provenance` and `drop_default_rate_limit`. Each says why no public
feature will do, and has a test in tests/jobs/test_snakemake_internals.py. Any minor release of
Snakemake may break this module, so pyproject.toml allows only the one that we test.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.pipeline.paths import OUR_OUTPUTS, REPORT

Wildcards = Any

# What Snakemake adds to the environment of a job with one thread.
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in (
        "OMP_NUM",
        "GOTO_NUM",
        "OPENBLAS_NUM",
        "MKL_NUM",
        "VECLIB_MAXIMUM",
        "NUMEXPR_NUM",
    )
}


class GraphJob(NamedTuple):
    """A job in Snakemake's graph, with Snakemake's number for it and its outputs."""

    number: int
    outputs: list[str]
    will_run: bool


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
    def is_making_all(self) -> bool:
        """Whether `all` or the report is to be made, with no rule of the user's beside ours."""
        dag = self.workflow.dag
        is_ours = self.is_alone and self.purpose != "inspect"
        has_all = any(rule.name == "all" for rule in dag.targetrules)
        return is_ours and (has_all or str(REPORT) in dag.targetfiles)

    @property
    def is_running_only_all(self) -> bool:
        """Whether this is a real run in which nothing is asked for but our rule `all`."""
        dag = self.workflow.dag
        asked = {rule.name for rule in (*dag.targetrules, *dag.forcerules)} | {*dag.targetfiles}
        return self.is_alone and self.purpose == "run" and asked == {"all"}

    def is_forced(self, outputs: Sequence[str]) -> bool:
        """Whether `--forcerun` or `--forceall` names one of a job's outputs, or its rule."""
        return _names(self.workflow.dag.forcefiles, self.workflow.dag.forcerules, outputs)

    def is_singled_out(self, outputs: Sequence[str]) -> bool:
        """Whether one is a target, or an option such as `--until` names it or its rule."""
        dag = self.workflow.dag
        rules = [*map(self.workflow.get_rule, dag.untilrules | dag.omitrules), *dag.priorityrules]
        return _names(dag.targetfiles | dag.omitfiles, rules, outputs)

    def graph(self) -> list[GraphJob]:
        dag = self.workflow.dag
        return [GraphJob(dag.jobid(job), job.output, dag.needrun(job)) for job in dag.jobs]

    def force(self, files: Iterable[str]) -> None:
        """Have these made again if a target needs them, as `--forcerun` would.

        That flag would also make them targets. A `params` trigger would miss a changed setting
        wherever `.snakemake` is gone, as in a copied folder, and leave a stale table in silence.
        To delete the stale files instead would let a dry run change the results.
        """
        self.workflow.dag.forcefiles.update(files)

    def output_of(self, checkpoint: Any, **wildcards: str) -> str:
        (file,), _ = checkpoint.rule.expand_output(wildcards)
        return str(file)

    def ignore_provenance(self) -> None:
        """Keep Snakemake from running our jobs again for a change of their inputs' names or code.

        A job that waited for a batch has other inputs next time, and a new release has other
        commands. Neither changes a result, and to repeat a run may cost hours. `--rerun-triggers`
        would switch these checks off for the user's own rules too, and `--summary` ignores it.
        Snakemake compares nothing where it finds no version in its record of a file.
        """
        records = self.workflow.persistence
        version_of = records.record_format_version
        records.record_format_version = lambda f: (
            None if f.startswith(OUR_OUTPUTS) else version_of(f)
        )

    def drop_default_rate_limit(self) -> None:
        """Snakemake's limit on the rate of jobs starts a timer for each, which then renews itself.

        The cost is quadratic in the number of jobs. No flag turns the limit off, so we take its
        default value to mean that the user wants none.
        """
        scheduling = self.workflow.scheduling_settings
        limit = scheduling and scheduling.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            scheduling.max_jobs_per_timespan = None


def _names(files: set[str], rules: Iterable[Any], outputs: Sequence[str]) -> bool:
    return not files.isdisjoint(outputs) or any(rule.is_producer(outputs[0]) for rule in rules)


class Hooks(logging.Handler):
    """Follows Snakemake's log, to stand in for `onstart` and `onsuccess`.

    Snakemake calls neither within a module or for a dry run, and not the second if there is nothing
    to do. `before_jobs` is called when the graph is ready and whenever jobs are about to start.
    `at_end` gets the logs of the jobs that were started.
    """

    def __init__(self, before_jobs: Callable[[], None], at_end: Callable[[list[Path]], None]):
        super().__init__()
        self._before_jobs, self._at_end = before_jobs, at_end
        self._job_logs: list[Path] = []
        self._has_ended = False

    def emit(self, record: logging.LogRecord) -> None:
        match vars(record).get("event"):
            case "run_info" | "job_started":
                self._before_jobs()
            case "job_info":
                self._job_logs += map(Path, vars(record)["log"])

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
