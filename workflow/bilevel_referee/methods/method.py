"""A method with its settings, as a level of a solver or as a referee."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from bilevel_referee.basics.fingerprint import digest, file_digest, own_code, user_code, versions
from bilevel_referee.basics.plugins import load_function
from bilevel_referee.methods.harness import Solve, Statement
from bilevel_referee.methods.registry import BUILTINS, Builtin


@dataclass(frozen=True)
class Method:
    """A built-in method, or the function `name` in a user's `file`."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    file: Path | None = None
    depends: tuple[Path, ...] = ()
    lower_per_variable: int = 100
    time_limit: float = 600.0
    label: str = ""

    def __str__(self) -> str:
        return self.label or (f"{self.file.name}:{self.name}" if self.file else self.name)

    @property
    def builtin(self) -> Builtin | None:
        return None if self.file else BUILTINS[self.name]

    @cached_property
    def fingerprint(self) -> str:
        """The options, the code and the library versions that decide the method's answers."""
        code: object
        if self.builtin:
            code = own_code(f"methods.{self.builtin.module}"), versions(*self.builtin.libraries)
        else:
            code = self.file and user_code(self.file)
        harness = own_code("methods.response"), versions("numpy")
        data = [file_digest(path) for path in self.depends]
        return digest(self.name, self.settings(), code, harness, data)

    def settings(self) -> dict[str, Any]:
        return {**(self.builtin.options if self.builtin else {}), **self.options}

    def module(self) -> ModuleType:
        return importlib.import_module(f"bilevel_referee.methods.{BUILTINS[self.name].module}")

    def load(self, statement: Statement | None = None) -> Solve:
        """The function `solve(evaluate, start, budget, rng)`."""
        if self.file:
            return partial(load_function(self.file, self.name), **self.options)
        builtin = BUILTINS[self.name]
        formulas = {} if builtin.formulas == "unused" else {"statement": statement}
        return partial(getattr(self.module(), builtin.function), **self.settings(), **formulas)
