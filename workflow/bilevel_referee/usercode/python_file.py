"""Load the Python files that users name in a configuration."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from types import ModuleType
from typing import Any

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.files.text import read_bytes
from bilevel_referee.usercode.depends import NOTHING, Depends
from bilevel_referee.usercode.imports import source_digests, user_code
from bilevel_referee.usercode.isolation import IMPORT_TIME_LIMIT, Crash, call_isolated
from bilevel_referee.usercode.libraries import install_of, with_requirements
from bilevel_referee.usercode.named_files import reached_by_dots, reached_in_place
from bilevel_referee.usercode.private_folder import Workplace, entered
from bilevel_referee.usercode.python_module import UsersModule, imported
from bilevel_referee.usercode.reads import Entry, ReadRecord, look_up
from bilevel_referee.usercode.snapshot import (
    Snapshot,
    keep_to,
    library_snapshots,
    snapshot,
    source_snapshot,
)


@dataclass(frozen=True)
class PluginFile:
    """A user's Python file as it was when the work was planned.

    It runs in a private folder within a Worker that has its `workplace`, and else where it lies.

    files: Itself, what it imports or is known to load, and what it depends on.
    """

    path: Path
    source: bytes = field(repr=False)
    files: tuple[Snapshot, ...]
    workplace: Workplace = field(repr=False)

    @property
    def fingerprint(self) -> str:
        return self.workplace.record.fingerprint

    @property
    def module(self) -> ModuleType:
        return self.imported().module

    def imported(self) -> UsersModule:
        return imported(self.path, self.source, entered(self.workplace))

    def call(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        """Call a function in the folder that the import left it in, and then return to ours."""
        own = self.imported()
        with own, chdir(own.cwd):
            return getattr(own.module, name)(*arguments, **options)

    def function(self, name: str) -> Callable[..., Any]:
        functions = {key: value for key, value in vars(self.module).items() if callable(value)}
        if name not in functions:
            raise InputError(f"{self.path}: has no function '{name}'; {nearest(name, functions)}")
        function: Callable[..., Any] = functions[name]
        return function

    def check(
        self,
        name: str,
        arguments: tuple[str, ...],
        options: Mapping[str, Any],
        more: Callable[[Callable[..., Any]], Iterable[str]] = lambda function: (),
    ) -> tuple[str, ...]:
        """Make sure that the function exists and takes these, without running the file here.

        `more` gives the names of any other keyword arguments that the function will get, and those
        are returned.
        """

        def bind() -> tuple[str, ...]:
            keep_to(self.files)
            named = tuple(more(self.function(name)))
            keywords = dict.fromkeys((*named, *options))
            try:
                inspect.signature(self.function(name)).bind(*arguments, **keywords)
            except TypeError as error:
                call = f"{name}({', '.join((*arguments, *keywords))})"
                raise InputError(f"{self.path}: cannot be called as {call}: {error}") from None
            return named

        try:
            return call_isolated(bind, IMPORT_TIME_LIMIT, [self.workplace])
        except Crash as crash:
            raise InputError(f"{self.path}: fails on import: {crash.cause}") from None


def plugin_file(
    path: Path, depends: Depends = NOTHING, version: str = "", folder: Path = Path()
) -> PluginFile:
    """`version` is any text of the user's, and `folder` is that of the configuration."""
    if b"\0" in read_bytes(path, 10_000_000):
        raise InputError(f"{path}: is UTF-16 or binary, which Python cannot run; save it as UTF-8")
    path = path.resolve()
    sources, libraries = user_code(path)
    data = list(map(snapshot, depends.paths))
    code = digest(source_digests(sources), versions(*libraries))
    base = digest(code, [file.digest for file in data], *filter(None, [version, depends.matched]))
    libraries = with_requirements(libraries)
    record = ReadRecord(
        path.parent,
        base,
        covered=tuple(map(os.path.realpath, [*map(str, sources), *(file.path for file in data)])),
        place=os.path.relpath(path),
        implied=tuple(Entry("library", name, install_of(name)) for name in sorted(libraries)),
    )
    record = look_up(record)
    loaded = (Path(file.path) for file in record.known if file.path.endswith(".py"))
    copies = {file: file.read_bytes() for file in loaded} | sources
    planned = tuple(starmap(source_snapshot, copies.items()))
    texts = [source.decode(errors="replace") for source in sources.values()]
    starts = folder.resolve(), path.parent
    nearby = (*starts, *reached_by_dots(texts, (*starts, Path.cwd())))
    named = reached_in_place(texts, folder)
    workplace = Workplace(record, Path.cwd(), nearby, sources=planned, named_in_place=named)
    files = (*planned, *data, *library_snapshots(libraries))
    return PluginFile(path, sources[path], files, workplace)
