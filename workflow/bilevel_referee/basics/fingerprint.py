"""Fingerprints of data and code. They never depend on where a file is, or on its time stamp."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.paths import PACKAGE


def digest(*parts: object) -> str:
    """80 bits that stand for some JSON-like data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """The fingerprint of a file's content, or of all the files in a folder."""
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.name != "__pycache__"]
        return digest([(file.name, file_digest(file)) for file in files])
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:20]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


@cache
def own_code(*modules: str) -> str:
    """The fingerprint of some of our modules, such as `methods.harness`, and all they import."""
    files = [PACKAGE.joinpath(*module.split(".")).with_suffix(".py") for module in modules]
    sources, _ = _follow_imports(files, PACKAGE.parent, PACKAGE.name)
    return digest(sorted(map(file_digest, sources)))


def user_code(path: Path) -> str:
    """The fingerprint of a user's file, the files beside it that it imports, and its libraries."""
    sources, outside = _follow_imports([path], path.parent, "")
    outside -= sys.stdlib_module_names
    libraries = {name for module in outside for name in _distributions().get(module, ())}
    unpackaged = [_origin(module) for module in sorted(outside) if module not in _distributions()]
    for origin in filter(None, unpackaged):
        root = origin.parent.parent if origin.name == "__init__.py" else origin.parent
        sources |= _follow_imports([origin], root, "")[0]
    return digest(sorted(map(file_digest, sources)), versions(*libraries))


@cache
def versions(*distributions: str) -> dict[str, str]:
    """The version of each distribution that is installed."""
    from importlib import metadata

    found = {}
    for name in sorted(distributions):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


@cache
def _distributions() -> Mapping[str, list[str]]:
    from importlib import metadata

    return {**metadata.packages_distributions(), PACKAGE.name: []}


def _origin(module: str) -> Path | None:
    """The file of a module that no installed distribution owns: on PYTHONPATH, or editable."""
    from importlib.util import find_spec

    spec = None if module == "__main__" else find_spec(module)
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _follow_imports(files: list[Path], root: Path, prefix: str) -> tuple[set[Path], set[str]]:
    """The files under `root` that `files` reach, and the top names of their other imports."""
    sources: set[Path] = set()
    outside: set[str] = set()
    waiting = list(files)
    while waiting:
        file = waiting.pop()
        # Our top file only names the API, and leads to every module.
        if file in sources or file == PACKAGE / "__init__.py":
            continue
        sources.add(file)
        for level, name in _imports(file.read_bytes()):
            base = file.joinpath(*[".."] * level) if level else root
            found = list(_files_of(base.resolve(), name)) if name.startswith(prefix) else []
            waiting += found
            if not found and not level:
                outside.add(name.partition(".")[0])
    return sources, outside


def _files_of(base: Path, module: str) -> Iterator[Path]:
    for part in module.split("."):
        base = base / part
        yield from (f for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file())


@cache
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each module that a source may import, with the number of its leading dots."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []  # Loading the file reports the fault.
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            stem = f"{node.module}." if node.module else ""
            found += [(node.level, stem + alias.name) for alias in node.names]
    return found
