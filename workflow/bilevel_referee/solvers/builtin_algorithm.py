"""The whole algorithms that we ship. Each is imported only when it is first used."""

import importlib
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.methods.lookup import check_size
from bilevel_referee.problems.noise import NO_NOISE, Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.revisions import HARNESS, SOLVERS
from bilevel_referee.solvers.counted import CountedProblem, has_claimed
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.isolation import Crash
from bilevel_referee.usercode.snapshot import Snapshot


@dataclass(frozen=True)
class _Entry:
    """`solve(problem, solve_budget, rng)` is in `solvers/<module>.py`.

    Its second argument is the budget of one lower-level solve. A new one also needs an entry in
    revisions.py.
    """

    module: str
    libraries: tuple[str, ...]
    most_variables: int


ALGORITHMS = {"bl-cma-es": _Entry("bl_cma_es", ("cmaes",), 500)}
# The one option that each of them takes.
OWN_BUDGET = "lower_per_variable"


@dataclass(frozen=True, kw_only=True)
class BuiltinAlgorithm(Solver):
    """`version` is any text of the user's. A new one makes its runs afresh.

    lower_per_variable: Its own budget for a solve, if it has one. That of the run stays as it is.
    """

    name: str
    version: str = ""
    lower_per_variable: int | None = None

    def __str__(self) -> str:
        return self.name

    @property
    def revision(self) -> str:
        return SOLVERS[self.name]

    @property
    def libraries(self) -> tuple[str, ...]:
        return ALGORITHMS[self.name].libraries

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return ()

    def describe(self) -> dict[str, Any]:
        beneath = HARNESS, SOLVERS["algorithm"], versions(*self.libraries)
        fingerprint = digest(beneath, self.version)
        own = {"options": {OWN_BUDGET: self.lower_per_variable}} if self.lower_per_variable else {}
        return {"algorithm": self.name, "fingerprint": fingerprint, **own, **self.limits.describe()}

    def check_fit(self, problem: Problem, noise: Noise = NO_NOISE) -> None:
        most = ALGORITHMS[self.name].most_variables
        check_size(self.name, most, problem.n_x + problem.n_y, problem)

    def import_libraries(self) -> None:
        self._module()

    def run(self, context: RunContext) -> list[str]:
        solve, problem = self._module().solve, CountedProblem(context, self.budget(context.problem))
        own = Budget(lower_per_variable=self.lower_per_variable)
        for_solve = (own if self.lower_per_variable else self.limits).for_solve(context.problem)
        with suppress(BudgetSpent), context.randomness() as rng:
            solve(problem, for_solve, rng)
        if not has_claimed(problem):
            raise Crash(f"its {problem.n_ll} lower evaluations ran out in the first solve")
        return []

    def _module(self) -> ModuleType:
        return importlib.import_module(f"bilevel_referee.solvers.{ALGORITHMS[self.name].module}")
