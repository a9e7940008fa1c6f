"""A whole bilevel algorithm in Python: `solve(problem, budget, rng)`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from bilevel_referee.methods.unwinding import WENT_ON
from bilevel_referee.problems.problem import Values
from bilevel_referee.revisions import SOLVERS
from bilevel_referee.solvers.counted import (
    CountedProblem,
    evaluated,
    has_claimed,
    has_forgotten,
    run_algorithm,
)
from bilevel_referee.solvers.repeats import RepeatCheck
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.isolation import Crash
from bilevel_referee.usercode.private_folder import Workplace
from bilevel_referee.usercode.python_file import PluginFile
from bilevel_referee.usercode.snapshot import Snapshot

_NO_CLAIM = (
    "it never called `claim`, and a return value is ignored. Claim each point when it is found, "
    "since the run ends as soon as a budget is spent"
)


@dataclass(frozen=True, kw_only=True)
class Algorithm(Solver):
    revision = SOLVERS["algorithm"]
    file: PluginFile
    name: str
    options: Mapping[str, Any]

    def __str__(self) -> str:
        return f"{self.file.path.stem}-{self.name}"

    def describe(self) -> dict[str, Any]:
        return {
            "algorithm": f"{self.file.path.name}:{self.name}",
            "options": self.options,
            "fingerprint": self.file.fingerprint,
            **self.limits.describe(),
        }

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.file.files

    @property
    def workplaces(self) -> tuple[Workplace, ...]:
        return (self.file.workplace,)

    def run(self, context: RunContext) -> list[str]:
        budget = self.budget(context.problem)
        self.file.function(self.name)  # Import it first, since that may draw random numbers.
        check = RepeatCheck(context, f"{self.file.path.name}:{self.name}", self.describe())
        problem = CountedProblem(context, budget)
        warnings = [f"it {WENT_ON}"] if self._solve(problem, context) else []
        if not has_claimed(problem):
            raise Crash("; ".join([*warnings, _NO_CLAIM]))

        def solve_again(look_up: Callable[[object], Values]) -> None:
            unlogged = RunContext(
                context.problem, context.seed, lambda row: None, noise=context.noise
            )
            self._solve(CountedProblem(unlogged, budget, look_up), unlogged)

        seen = evaluated(problem) if check.is_due else {}
        return warnings + check.warnings(solve_again, seen, partial(has_forgotten, problem))

    def _solve(self, problem: CountedProblem, context: RunContext) -> bool:
        """Whether it had to be stopped, since it went on after its budget."""
        with context.randomness() as rng:
            solve = partial(self.file.call, self.name, problem, problem.budget, rng, **self.options)
            return run_algorithm(problem, solve)
