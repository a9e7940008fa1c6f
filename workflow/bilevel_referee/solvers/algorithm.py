"""A whole bilevel algorithm in Python: `solve(problem, budget, rng)`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bilevel_referee.basics.plugins import PluginFile
from bilevel_referee.methods.harness import BudgetSpent
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.solvers.solver import Solver, Task


@dataclass(frozen=True, kw_only=True)
class Algorithm(Solver):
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

    def run(self, task: Task) -> None:
        problem = CountedProblem(task, self.budget_upper, self.lower_per_variable)
        solve = self.file.function(self.name)
        with suppress(BudgetSpent), self.file.working_folder(), task.randomness() as rng:
            solve(problem, problem.budget, rng, **self.options)
