"""A method with its settings, as a level of a solver or as a referee."""

import importlib
from collections.abc import Mapping
from contextlib import chdir
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from types import ModuleType
from typing import Any

from bilevel_referee.basics.fingerprint import digest, own_code, versions
from bilevel_referee.basics.plugins import PluginFile
from bilevel_referee.methods.harness import Evaluate, Solve, Statement
from bilevel_referee.methods.registry import BUILTINS, Builtin
from bilevel_referee.methods.turnstile import Turnstile


@dataclass(frozen=True)
class Method:
    """A built-in method, the function `name` in a user's `file`, or a `function` in memory."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    file: PluginFile | None = None
    lower_per_variable: int = 100
    label: str = ""
    function: Solve | None = None

    def __str__(self) -> str:
        return self.label or (f"{self.file.path.name}:{self.name}" if self.file else self.name)

    @property
    def builtin(self) -> Builtin | None:
        return None if self.file or self.function else BUILTINS[self.name]

    @property
    def needs_formulas(self) -> bool:
        return self.builtin is not None and self.builtin.formulas == "required"

    @cached_property
    def fingerprint(self) -> str:
        """The options, the code and the library versions that decide the method's answers."""
        code: object
        if self.builtin:
            code = own_code(f"methods.{self.builtin.module}"), versions(*self.builtin.libraries)
        else:
            code = self.file and self.file.fingerprint
        harness = own_code("methods.response"), versions("numpy")
        return digest(self.name, self.settings(), code, harness)

    def settings(self) -> dict[str, Any]:
        return {**(self.builtin.options if self.builtin else {}), **self.options}

    def describe(self) -> dict[str, Any]:
        return {
            "method": str(replace(self, label="")),
            "options": self.settings(),
            "lower_per_variable": self.lower_per_variable,
            "fingerprint": self.fingerprint,
        }

    def module(self) -> ModuleType:
        return importlib.import_module(f"bilevel_referee.methods.{BUILTINS[self.name].module}")

    def load(self, statement: Statement | None = None) -> Solve:
        """The function `solve(evaluate, start, budget, rng)`."""
        theirs = self.file.function(self.name) if self.file else self.function
        if theirs is not None:
            return partial(self._call, theirs)
        builtin = BUILTINS[self.name]
        formulas = {} if builtin.formulas == "unused" else {"statement": statement}
        return partial(getattr(self.module(), builtin.function), **self.settings(), **formulas)

    def _call(self, theirs: Solve, evaluate: Evaluate, *rest: Any) -> None:
        with self.file.working_folder() if self.file else chdir("."):
            theirs(Turnstile(evaluate), *rest, **self.options)
