"""Load the Python files that users name in a configuration."""

import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, chdir, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from bilevel_referee.basics.errors import InputError, nearest
from bilevel_referee.basics.fingerprint import digest, file_digest, user_code
from bilevel_referee.basics.isolation import Crash, call_apart
from bilevel_referee.basics.text import read_bytes

IMPORT_TIME_LIMIT = 600.0


@dataclass(frozen=True)
class PluginFile:
    """A file as it was when the work was planned.

    Its source is kept, so that an edit during a run cannot put new answers under the old
    fingerprint. That fingerprint also covers what the file imports and depends on.
    """

    path: Path
    source: bytes = field(repr=False)
    fingerprint: str

    @property
    def module(self) -> ModuleType:
        return _execute(self.path, self.source)[0]

    def working_folder(self) -> AbstractContextManager[None]:
        """Its functions run where its import went, and no `os.chdir` of theirs moves us."""
        return chdir(_execute(self.path, self.source)[1])

    def function(self, name: str) -> Callable[..., Any]:
        functions = {key: value for key, value in vars(self.module).items() if callable(value)}
        if name not in functions:
            raise InputError(f"{self.path}: has no function '{name}'; {nearest(name, functions)}")
        function: Callable[..., Any] = functions[name]
        return function

    def check(self, name: str, arguments: tuple[str, ...], options: Mapping[str, Any]) -> None:
        """Make sure that the function exists and takes these, without running the file here."""

        def bind() -> None:
            import inspect

            try:
                inspect.signature(self.function(name)).bind(*arguments, **options)
            except TypeError as error:
                call = f"{name}({', '.join((*arguments, *options))})"
                raise InputError(f"{self.path}: cannot be called as {call}: {error}") from None

        try:
            call_apart(bind, IMPORT_TIME_LIMIT)
        except Crash as crash:
            raise InputError(f"{self.path}: fails on import: {crash.cause}") from None


def plugin_file(path: Path, depends: Iterable[Path] = ()) -> PluginFile:
    source = read_bytes(path, 10_000_000)
    path = path.resolve()
    return PluginFile(path, source, digest(user_code(path), list(map(file_digest, depends))))


_folders: set[Path] = set()


def _prefer(folder: Path) -> None:
    """Make imports find the files in `folder`, and not another plug-in's namesakes."""
    sys.path.insert(0, str(folder))
    for name, module in list(sys.modules.items()) if _folders - {folder} else ():
        top, file = name.partition(".")[0], Path(getattr(module, "__file__", None) or "")
        theirs = any(
            file.is_relative_to(other / top) or file == other / f"{top}.py"
            for other in _folders - {folder}
        )
        if theirs and ((folder / top).is_dir() or (folder / f"{top}.py").is_file()):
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
