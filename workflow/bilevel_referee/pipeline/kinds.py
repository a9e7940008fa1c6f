"""The kinds of task, each named for the rule that runs it, and the function that does it."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class TaskKind:
    """The module of `function` is imported only by the jobs that need it.

    plural: What several such tasks are called, in messages.
    batch_name: Empty unless such tasks can go in batches. It is then the folder of those batches,
        and the name under which Snakemake's `--group-components` sets their size.
    solves: Whether it works on one instance, and so may run the user's code and be one of many.
    """

    module: str
    function: str
    plural: str
    batch_name: str = ""
    solves: bool = False

    def load(self) -> Callable[..., None]:
        module = importlib.import_module(f"bilevel_referee.{self.module}")
        function: Callable[..., None] = getattr(module, self.function)
        return function


TASK_KINDS = {
    "run_solver": TaskKind("pipeline.steps.run", "run", "runs", "runs", solves=True),
    "presolve": TaskKind("pipeline.steps.shards", "presolve", "shards", solves=True),
    "challenge": TaskKind(
        "pipeline.steps.challenge", "challenge", "instances to referee", "challenges", solves=True
    ),
    "gather": TaskKind("pipeline.steps.gather", "gather", "tables of verdicts"),
    "measure_lambda": TaskKind("scoring.lambdas", "write_measured", "measurements of λ"),
    "score": TaskKind("pipeline.steps.score", "score", "rankings"),
    "draw": TaskKind("figures.render", "render", "figures"),
    "draw_convergence": TaskKind("figures.convergence", "write_convergence", "figures"),
    "write_report": TaskKind("figures.report.page", "write_report", "reports"),
    "pack": TaskKind("pipeline.steps.pack", "pack", "packs"),
    "audit_instance": TaskKind(
        "pipeline.steps.audit_instance",
        "audit_instance",
        "instances to audit",
        "audits",
        solves=True,
    ),
    "audit_tables": TaskKind("pipeline.steps.audit_tables", "audit_tables", "audits' tables"),
}
# The kind that only fills the cache for a challenge.
SHARD = "presolve"
# The `runtime` of these rules, in minutes. `check` compares it with what their jobs may need.
RUNTIME = {"run_solver": 5, "challenge": 30}
