"""The kinds of task, each named for the rule that runs it, and the function that does it."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class TaskKind:
    """Its module is imported only by the jobs that need it.

    batch_option: The name under which Snakemake's `--group-components` says how many go to a job.
        A kind without one has a job for each task.
    """

    module: str
    function: str
    batch_option: str = ""

    def load(self) -> Callable[..., None]:
        module = importlib.import_module(f"bilevel_referee.{self.module}")
        function: Callable[..., None] = getattr(module, self.function)
        return function


TASK_KINDS = {
    "run_solver": TaskKind("jobs.steps.run", "run", "runs"),
    "presolve": TaskKind("jobs.steps.presolve", "presolve"),
    "challenge": TaskKind("jobs.steps.challenge", "challenge", "challenges"),
    "gather": TaskKind("jobs.steps.gather", "gather"),
    "measure_lambda": TaskKind("curves.lambdas", "write_measured"),
    "score": TaskKind("jobs.steps.score", "score"),
    "draw": TaskKind("figures.render", "render"),
    "draw_convergence": TaskKind("figures.convergence", "write_convergence"),
    "write_report": TaskKind("report.page", "write_report"),
    "pack": TaskKind("jobs.steps.pack", "pack"),
    "audit_instance": TaskKind("jobs.steps.audit_instance", "audit_instance", "audits"),
    "audit_tables": TaskKind("jobs.steps.audit_tables", "audit_tables"),
}
