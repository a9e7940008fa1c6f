"""Follow the import statements of Python files, to find all the code that they may run."""

import ast
import sys
from collections.abc import Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from bilevel_referee.files.fingerprint import bytes_digest
from bilevel_referee.files.paths import PACKAGE
from bilevel_referee.usercode.libraries import is_fixed, libraries_of

# The content of each file. It is read once, so that its fingerprint matches the plan's copy.
Sources = dict[Path, bytes]


def user_code(*paths: Path) -> tuple[Sources, set[str]]:
    """A user's files with those that they import, and the installed libraries that they use."""
    sources: Sources = {}
    libraries: set[str] = set()
    waiting = [(path, path.parent) for path in paths]
    while waiting:
        file, root = waiting.pop()
        if file not in sources:
            found, outside = _follow_imports(file, root)
            sources |= found
            for module in sorted(outside):
                libraries.update(libraries_of(module))
                waiting += module_files(module)
    return sources, libraries


def module_files(module: str) -> list[tuple[Path, Path]]:
    """The files of a module on PYTHONPATH or of an editable one, each with its root folder."""
    from importlib.util import find_spec

    top = module.partition(".")[0]
    if top in (*sys.stdlib_module_names, PACKAGE.name, "__main__", ""):
        return []
    spec = None if any(map(is_fixed, libraries_of(top))) else find_spec(top)
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else [])
    roots = [Path(place).parent.resolve() for place in places]
    return [(file, root) for root in roots for file in files_of(root, module)]


def source_digests(sources: Sources) -> list[str]:
    return sorted(map(bytes_digest, sources.values()))


def _follow_imports(first: Path, root: Path) -> tuple[Sources, set[str]]:
    """The files under `root` that `first` reaches, and the other modules that they import."""
    sources: Sources = {}
    outside: set[str] = set()
    waiting = [first]
    while waiting:
        file = waiting.pop()
        if file in sources:
            continue
        sources[file] = file.read_bytes()
        for level, name in _imports(sources[file]):
            base = file.joinpath(*[".."] * level) if level else root
            found = list(files_of(base.resolve(), name))
            waiting += found
            if not found and not level:
                outside.add(name)
    return sources, outside


def files_of(base: Path, module: str) -> Iterator[Path]:
    """The files of a module under `base`, compiled ones too, and of the packages that hold it."""
    for part in filter(None, module.split(".")):
        files = [base / f"{part}{suffix}" for suffix in (".py", *EXTENSION_SUFFIXES)]
        base = base / part
        yield from filter(Path.is_file, (*files, base / "__init__.py"))


@cache
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each module that a source may import, with the number of its leading dots."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []  # Loading the file reports the fault.
    found = []
    nodes: list[ast.AST] = [tree]
    for node in nodes:  # An import is a statement, so expressions are passed over.
        nodes += (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr))
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            stem = f"{node.module}." if node.module else ""
            found += [(node.level, stem + alias.name) for alias in node.names]
    return found
