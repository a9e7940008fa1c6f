"""Load the Python files that users name in a configuration."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from bilevel_referee.basics.errors import InputError, nearest
from bilevel_referee.basics.fingerprint import digest

_loaded: dict[tuple[Path, bytes], ModuleType] = {}


def load_module(path: Path) -> ModuleType:
    """Run a file, once for each content that it has had. It can import the files beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if (path, source) not in _loaded:
        _loaded[path, source] = _execute(path, source)
    return _loaded[path, source]


def load_function(path: Path, name: str) -> Callable[..., Any]:
    module = load_module(path)
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{path}: has no function '{name}'; {nearest(name, functions)}")
    function: Callable[..., Any] = functions[name]
    return function


def _execute(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"plugin_{digest(str(path))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    # Python's bytecode cache misses an edit that keeps a file's size within one second.
    was, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(source, path, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}{''.join(lines[-1:])}: fails on import: {cause}") from None
    finally:
        sys.dont_write_bytecode = was
    return module
