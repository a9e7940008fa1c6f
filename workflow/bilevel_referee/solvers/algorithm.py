"""A whole bilevel algorithm in Python: `solve(problem, budget, rng)`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bilevel_referee.files.snapshot import Snapshot
from bilevel_referee.harness.counting import BudgetSpent
from bilevel_referee.plugins.python_file import PluginFile
from bilevel_referee.problems.problem import Problem
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext, Solver, run_budget


@dataclass(frozen=True, kw_only=True)
class Algorithm(Solver):
    revision = SOLVERS["algorithm"]
    file: PluginFile
    name: str
    options: Mapping[str, Any]
    lower_per_variable: int

    def __str__(self) -> str:
        return f"{self.file.path.stem}-{self.name}"

    def describe(self) -> dict[str, Any]:
        return {
            "algorithm": f"{self.file.path.name}:{self.name}",
            "options": self.options,
            "fingerprint": self.file.fingerprint,
            "budget_upper": self.budget_upper,
            "lower_per_variable": self.lower_per_variable,
        }

    def budget(self, problem: Problem) -> Evaluations:
        return run_budget(problem, self.budget_upper, self.lower_per_variable)

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.file.files

    def run(self, context: RunContext) -> None:
        problem = CountedProblem(context, self.budget(context.problem))
        self.file.function(self.name)  # Import it first, since that may draw random numbers.
        with suppress(BudgetSpent), context.randomness() as rng:
            self.file.call(self.name, problem, problem.budget, rng, **self.options)
