"""Follow the import statements of Python files, to find all the code that they may run."""

import ast
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from bilevel_referee.files.fingerprint import bytes_digest, digest
from bilevel_referee.files.paths import PACKAGE

# The content of each file, read once so that a fingerprint and a copy of it cannot differ.
Sources = dict[Path, bytes]


@cache
def own_code(module: str) -> str:
    """The fingerprint of one of our modules, such as `jobs.score`, and of all that it imports."""
    file = PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    sources, _ = _follow_imports(file, PACKAGE.parent, PACKAGE.name)
    return digest(source_digests(sources))


def user_code(path: Path) -> tuple[Sources, set[str]]:
    """A user's file with the files that it imports, and the installed libraries that it uses."""
    sources, outside = _follow_imports(path, path.parent, "")
    outside -= sys.stdlib_module_names
    libraries = {name for module in outside for name in _distributions().get(module, ())}
    unpackaged = [_origin(module) for module in sorted(outside) if module not in _distributions()]
    for origin in filter(None, unpackaged):
        root = origin.parent.parent if origin.name == "__init__.py" else origin.parent
        sources |= _follow_imports(origin, root, "")[0]
    return sources, libraries


def source_digests(sources: Sources) -> list[str]:
    return sorted(map(bytes_digest, sources.values()))


@cache
def _distributions() -> Mapping[str, list[str]]:
    """The distributions that provide each top-level module. Ours has revisions instead."""
    from importlib import metadata

    return {**metadata.packages_distributions(), PACKAGE.name: []}


def _origin(module: str) -> Path | None:
    """The file of a module that no installed distribution owns: on PYTHONPATH, or editable."""
    from importlib.util import find_spec

    spec = None if module == "__main__" else find_spec(module)
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _follow_imports(first: Path, root: Path, prefix: str) -> tuple[Sources, set[str]]:
    """The files under `root` that `first` reaches, and the top names of their other imports."""
    sources: Sources = {}
    outside: set[str] = set()
    waiting = [first]
    while waiting:
        file = waiting.pop()
        # Our top file only names the API, and would lead to every module.
        if file in sources or file == PACKAGE / "__init__.py":
            continue
        sources[file] = file.read_bytes()
        for level, name in _imports(sources[file]):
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
