"""Load the Python files that users name in a configuration."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from itertools import starmap
from pathlib import Path
from types import ModuleType
from typing import Any

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.fingerprint import digest, versions
from bilevel_referee.files.text import read_bytes
from bilevel_referee.usercode.depends import NOTHING, Depends
from bilevel_referee.usercode.imports import named_modules, source_digests, user_code
from bilevel_referee.usercode.isolation import Crash, call_isolated
from bilevel_referee.usercode.libraries import module_stems, with_requirements
from bilevel_referee.usercode.loaded import LoadRecord, entry_now, look_up
from bilevel_referee.usercode.snapshot import (
    Snapshot,
    keep_to,
    library_snapshots,
    snapshot,
    source_snapshot,
)
from bilevel_referee.usercode.watch import Watching

IMPORT_TIME_LIMIT = 600.0


@dataclass(frozen=True)
class PluginFile:
    """A file as it was when the work was planned.

    files: Itself, what it imports or is known to load, and what it depends on.
    """

    path: Path
    source: bytes = field(repr=False)
    files: tuple[Snapshot, ...]
    loads: LoadRecord = field(repr=False)

    @property
    def fingerprint(self) -> str:
        return self.loads.fingerprint

    @property
    def module(self) -> ModuleType:
        return self.loaded()[0]

    def call(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        """Call a function in the folder that the import moved to, and then return to ours."""
        with Watching(self.loads):
            module, folder = _execute(self.path, self.source)
            with chdir(folder):
                return getattr(module, name)(*arguments, **options)

    def loaded(self) -> tuple[ModuleType, Path]:
        """The module, and the absolute path of the folder that its import moved to."""
        with Watching(self.loads):
            module, folder = _execute(self.path, self.source)
        return module, folder.absolute()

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
    ) -> None:
        """Make sure that the function exists and takes these, without running the file here.

        `more` gives the names of any other keyword arguments that the function will get.
        """

        def bind() -> None:
            keep_to(self.files)
            keywords = dict.fromkeys((*more(self.function(name)), *options))
            try:
                inspect.signature(self.function(name)).bind(*arguments, **keywords)
            except TypeError as error:
                call = f"{name}({', '.join((*arguments, *keywords))})"
                raise InputError(f"{self.path}: cannot be called as {call}: {error}") from None

        try:
            call_isolated(bind, IMPORT_TIME_LIMIT)
        except Crash as crash:
            raise InputError(f"{self.path}: fails on import: {crash.cause}") from None


def plugin_file(path: Path, depends: Depends = NOTHING, version: str = "") -> PluginFile:
    """`version` is any text of the user's, which is part of the fingerprint."""
    if b"\0" in read_bytes(path, 10_000_000):
        raise InputError(f"{path}: is UTF-16 or binary, which Python cannot run; save it as UTF-8")
    path = path.resolve()
    sources, libraries = user_code(path)
    data = list(map(snapshot, depends.paths))
    code = digest(source_digests(sources), versions(*libraries))
    base = digest(code, [file.digest for file in data], *filter(None, [version, depends.matched]))
    libraries = with_requirements(libraries)
    record = LoadRecord(
        path.parent,
        base,
        covered=tuple(map(os.path.realpath, [*map(str, sources), *(file.path for file in data)])),
        place=os.path.relpath(path),
        libraries=tuple(entry_now("library", name, path.parent) for name in sorted(libraries)),
        library_stems=tuple(module_stems(libraries)),
        named=tuple(named_modules(sources)),
    )
    loads, loaded = look_up(record)
    copies = {file: file.read_bytes() for file in loaded if file.suffix == ".py"} | sources
    files = (*starmap(source_snapshot, copies.items()), *data, *library_snapshots(libraries))
    return PluginFile(path, sources[path], files, loads)


_folders: set[Path] = set()  # Those of the plug-ins that this process has loaded.


def _prefer(folder: Path) -> None:
    """Make imports find the files in `folder`, and not another plug-in's of the same name."""
    sys.path.insert(0, str(folder))
    others = _folders - {folder}
    tops = {name.partition(".")[0] for name in sys.modules.copy()} if others else set()
    here = {top for top in tops if (folder / top).is_dir() or (folder / f"{top}.py").is_file()}
    for name, module in sys.modules.copy().items():
        if (top := name.partition(".")[0]) in here:
            file = Path(getattr(module, "__file__", None) or "")
            if any(
                file.is_relative_to(each / top) or file == each / f"{top}.py" for each in others
            ):
                del sys.modules[name]
    _folders.add(folder)


@cache
def _execute(path: Path, source: bytes) -> tuple[ModuleType, Path]:
    """Run a file once, and say which folder it moved to. It can import the files beside it."""
    here = Path.cwd()
    module = ModuleType(f"plugin_{digest(str(path))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    _prefer(path.parent)
    # Python's bytecode cache misses an edit that keeps a file's size within one second.
    was, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with chdir(here), redirect_stdout(sys.stderr):  # Standard output may be carrying verdicts.
            exec(compile(source, path, "exec"), vars(module))
            return module, Path() if Path.cwd() == here else Path.cwd()
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{''.join(lines[-1:])}: fails on import: {cause}") from None
    finally:
        sys.dont_write_bytecode = was
