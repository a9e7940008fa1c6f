"""A method with its settings, as a level of a solver or as a referee."""

import importlib
import math
from collections.abc import Mapping
from contextlib import chdir
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from types import ModuleType
from typing import Any

from bilevel_referee.backends.step_inside import with_step_inside
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.methods.candidate import MOST_IN_RACES
from bilevel_referee.methods.counting import Ending, Evaluate, LowerLevel, Solve
from bilevel_referee.methods.guarded import Guarded
from bilevel_referee.methods.idle import until_idle
from bilevel_referee.methods.noisy import remembering
from bilevel_referee.methods.population import with_populations
from bilevel_referee.methods.registry import BUILTINS, Builtin
from bilevel_referee.methods.subproblem import Subproblem, asked_for
from bilevel_referee.methods.unwinding import WENT_ON
from bilevel_referee.problems.problem import Problem
from bilevel_referee.revisions import HARNESS, METHODS, USERS_METHODS
from bilevel_referee.usercode.python_file import PluginFile
from bilevel_referee.usercode.snapshot import Snapshot

# One in this many evaluations is kept back for going on from the claim.
_SHARE_FROM_CLAIM = 8
# A method can gain nothing past its budget, so it is soon stopped if it asks for more.
_PATIENCE = 100
# Reading a signature at every solve would slow the quickest methods.
_asked_by_builtin = cache(partial(asked_for, options=()))


@dataclass(frozen=True)
class Method:
    """A built-in method, the function `name` in a user's `file`, or a `function` in memory.

    version: Any text of the user's. A new one makes the method solve afresh.
    depends: The files that a built-in method reads. Those of a user's are in its `file`.
    from_claim: It is the second part of a challenge: see `going_on`.
    magnification: What it sees the objective multiplied by: see referee/tolerance.py.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    file: PluginFile | None = None
    lower_per_variable: int = 100
    label: str = ""
    function: Solve | None = None
    version: str = ""
    depends: tuple[Snapshot, ...] = ()
    from_claim: bool = False
    magnification: float = 1.0

    def __str__(self) -> str:
        return self.label or (f"{self.file.path.name}:{self.name}" if self.file else self.name)

    @property
    def builtin(self) -> Builtin | None:
        return None if self.file or self.function else BUILTINS[self.name]

    @property
    def needs_formulas(self) -> bool:
        return self.builtin is not None and self.builtin.formulas == "required"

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
        factor = self.magnification != 1 and {"magnification": self.magnification}
        rare = [self.version, self.from_claim, [each.digest for each in self.depends], factor]
        return digest(self.name, self.settings(), code, harness, *filter(None, rare))

    def budget(self, problem: Problem) -> int:
        """The evaluations of one lower-level solve."""
        whole = self.lower_per_variable * problem.n_y
        kept_back = whole // _SHARE_FROM_CLAIM if self.builtin and self.builtin.from_claim else 0
        return kept_back if self.from_claim else whole - kept_back

    def most_as_referee(self, problem: Problem) -> int:
        """On a stochastic problem it also spends on its candidate: see candidate.py."""
        budget = self.budget(problem)
        return 2 * budget + MOST_IN_RACES if problem.stochastic else budget

    def going_on(self) -> "Method | None":
        """The referee's second search, a local one from the claimed y, if this method has one.

        It is made only if the first search ends neither at the claim nor at an admitted point below
        it. The two searches share one budget. A solver makes only the first, so that its solves
        are those of the referee, which then never revokes it.
        """
        return replace(self, from_claim=True) if self.builtin and self.builtin.from_claim else None

    def settings(self) -> dict[str, Any]:
        return {**(self.builtin.options if self.builtin else {}), **self.options}

    def describe(self) -> dict[str, Any]:
        return {
            "method": str(replace(self, label="")),
            "options": self.settings(),
            "lower_per_variable": self.lower_per_variable,
            "fingerprint": self.fingerprint,
            **({"version": self.version} if self.version else {}),
        }

    def module(self) -> ModuleType:
        return importlib.import_module(f"bilevel_referee.backends.{BUILTINS[self.name].module}")

    def import_library(self) -> None:
        if self.builtin:
            self.module()

    @property
    def takes_accuracy(self) -> bool:
        """Whether an upper method can set it. For a user's method this imports the file."""
        return bool(self.builtin.accuracy) if self.builtin else self._names("accuracy")

    def searches_lattice(self, has_rounded: bool) -> bool:
        """Whether its search means anything where variables are whole.

        A user's method shows that by naming `integer`, or by asking only for whole values.
        """
        if self.builtin:
            return self.builtin.on_lattice
        return not has_rounded or self._names("integer")

    def _names(self, argument: str) -> bool:
        function = self.file.function(self.name) if self.file else self.function
        return function is not None and argument in asked_for(function, self.options)

    def load(
        self, lower_level: LowerLevel | None = None, subproblem: Subproblem | None = None
    ) -> Solve:
        """The function `solve(evaluate, start, budget, rng)`.

        `subproblem` may be left out only for a method that takes nothing from it, or is not called.
        """
        builtin = self.builtin
        integer = subproblem.integer if subproblem else ()
        solve: Solve
        if builtin:
            name = builtin.from_claim if self.from_claim else builtin.function
            function = getattr(self.module(), name)
            formulas = {} if builtin.formulas == "unused" else {"lower_level": lower_level}
            settings = self.settings()
            if subproblem and subproblem.accuracy:
                # A search whose last step is above its first would try nothing.
                coarsest = settings.get("radius_init", math.inf)
                settings[builtin.accuracy] = min(subproblem.accuracy, coarsest)
            if integer and builtin.on_lattice and not self.needs_formulas:
                settings["integer"] = integer
            solve = partial(function, **settings, **formulas)
            if subproblem and subproblem.is_noisy and builtin.asks_in_parts:
                solve = partial(_with_memory, solve)
            if subproblem and integer and not (builtin.on_lattice or subproblem.is_noisy):
                solve = partial(until_idle, solve, integer)
        elif self.file:
            # Import it now, and not within a timed, seeded solve.
            function = self.file.function(self.name)
            solve = partial(self._call, partial(self.file.call, self.name))
        else:
            function = self.function
            solve = partial(self._call, function)
        if subproblem:
            names = _asked_by_builtin(function) if builtin else asked_for(function, self.options)
            solve = partial(solve, **{name: subproblem.argument(name) for name in names})
        if builtin and not builtin.step_inside:
            return solve
        return partial(with_step_inside, solve, integer=integer)

    def _call(self, function: Any, evaluate: Evaluate, *rest: Any, **told: Any) -> Ending | None:
        guarded = Guarded(with_populations(evaluate), _PATIENCE)
        with chdir("."):  # Return to our folder, wherever the user's function goes.
            went_on = guarded.run(partial(function, guarded, *rest, **told, **self.options))
        return Ending(note=WENT_ON) if went_on else None


def _with_memory(solve: Solve, evaluate: Evaluate, *rest: Any, **told: Any) -> Any:
    return solve(remembering(evaluate), *rest, **told)
