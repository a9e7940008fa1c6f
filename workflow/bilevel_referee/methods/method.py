"""A method with its settings, as a level of a solver or as a referee."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import Any

from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.methods.candidate import MOST_IN_RACES
from bilevel_referee.methods.counting import Solve
from bilevel_referee.methods.registry import BUILTINS, Builtin
from bilevel_referee.methods.solve_budget import PER_VARIABLE, described, outright, solve_budget
from bilevel_referee.problems.problem import Problem
from bilevel_referee.revisions import HARNESS, METHODS, USERS_METHODS
from bilevel_referee.usercode.python_file import PluginFile
from bilevel_referee.usercode.snapshot import Snapshot

# One in this many evaluations is kept back for a descent from the claim.
_SHARE_OF_DESCENT = 8


@dataclass(frozen=True)
class Method:
    """A built-in method, the function `name` in a user's `file`, or a `function` in memory.

    lower_per_variable, lower_per_solve: Its budget, if either is stated: see solve_budget.py.
    version: Any text of the user's. A new one makes the method solve afresh.
    depends: The files that a built-in method reads. Those of a user's are in its `file`.
    is_descent: It goes down from a claim, by its function `descent` if it has one.
    magnification: What it sees the objective multiplied by: see referee/tolerance.py.
    names: The arguments of subproblem.py that a user's method asks for.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    file: PluginFile | None = None
    lower_per_variable: int | None = None
    label: str = ""
    function: Solve | None = None
    version: str = ""
    depends: tuple[Snapshot, ...] = ()
    is_descent: bool = False
    magnification: float = 1.0
    lower_per_solve: int | None = None
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.label or (f"{self.file.path.name}:{self.name}" if self.file else self.name)

    @property
    def builtin(self) -> Builtin | None:
        return None if self.file or self.function else BUILTINS[self.name]

    @property
    def needs_formulas(self) -> bool:
        return self.builtin is not None and self.builtin.formulas == "required"

    @property
    def may_ask_together(self) -> bool:
        """Whether it may ask for several points at once, as any method of a user's may."""
        return self.builtin is None or self.builtin.asks_together or self.takes_gradient

    @property
    def takes_gradient(self) -> bool:
        return self.builtin is not None and self.builtin.takes_gradient

    @property
    def is_exact(self) -> bool:
        """Whether it stands for the problem's own solver."""
        return self.builtin is BUILTINS["exact"]

    @property
    def files(self) -> tuple[Snapshot, ...]:
        """The user's files that its solves read."""
        return self.file.files if self.file else self.depends

    @cached_property
    def fingerprint(self) -> str:
        """The options, the code and the library versions that decide the method's answers."""
        code: object
        if self.builtin:
            code = METHODS[self.name], versions(*self.builtin.distributions())
        else:
            code = self.file and self.file.fingerprint + USERS_METHODS
        harness = HARNESS, versions("numpy")
        # A setting counts only where it is set, so that the stored keys of other solves stay valid.
        factor = self.magnification != 1 and {"magnification": self.magnification}
        rare = [self.version, self.is_descent, [each.digest for each in self.depends], factor]
        return digest(self.name, self.settings(), code, harness, *filter(None, rare))

    def budget(self, problem: Problem) -> int:
        """The evaluations of one lower-level solve."""
        whole = solve_budget(problem, self.lower_per_variable, self.lower_per_solve)
        if not (self.builtin and self.builtin.descent):
            return whole
        kept_back = whole // _SHARE_OF_DESCENT
        return kept_back if self.is_descent else whole - kept_back

    def budget_key(self, problem: Problem) -> object:
        """What its stored solves are filed under."""
        whole = outright(problem, self.lower_per_variable, self.lower_per_solve)
        return [whole] if whole else self.lower_per_variable or PER_VARIABLE

    def fits(self, variables: int) -> bool:
        return not self.builtin or variables <= self.builtin.most_variables

    def most_as_referee(self, problem: Problem) -> int:
        """On a stochastic problem it also spends on its candidate: see candidate.py."""
        budget = self.budget(problem)
        return 2 * budget + MOST_IN_RACES if problem.stochastic else budget

    def descent(self) -> "Method | None":
        """The referee's second search, a local one from the claimed y, if this method has one.

        It is made only if the first search ends neither at the claim nor at an admitted point below
        it. The two searches share one budget. A solver makes only the first, so that its solves
        are those of the referee, which then never revokes it.
        """
        return replace(self, is_descent=True) if self.builtin and self.builtin.descent else None

    def settings(self) -> dict[str, Any]:
        return {**(self.builtin.options if self.builtin else {}), **self.options}

    def describe(self) -> dict[str, Any]:
        return {
            "method": str(replace(self, label="")),
            "options": self.settings(),
            **described(self.lower_per_variable, self.lower_per_solve),
            "fingerprint": self.fingerprint,
            **({"version": self.version} if self.version else {}),
        }

    def module(self) -> ModuleType:
        """That of a built-in method, found by name so that only those in use are imported."""
        return importlib.import_module(f"bilevel_referee.backends.{BUILTINS[self.name].module}")

    def load(self) -> Solve:
        """Its function, with all that it needs imported. solve.py calls it."""
        function: Solve
        if builtin := self.builtin:
            name = builtin.descent if self.is_descent and builtin.descent else builtin.function
            function = getattr(self.module(), name)
        elif self.file:
            function = self.file.function(self.name)
        else:
            assert self.function
            function = self.function
        return function

    @property
    def takes_accuracy(self) -> bool:
        """Whether an upper method can set it."""
        return bool(self.builtin.accuracy) if self.builtin else "accuracy" in self.names
