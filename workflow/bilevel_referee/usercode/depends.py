"""The files that a user lists under `depends`, by name or by pattern."""

import glob
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import RESULTS, user_path


@dataclass(frozen=True)
class Depends:
    """`matched` has the names that patterns found. A renamed file is an edit, as a new one is."""

    paths: tuple[Path, ...] = ()
    matched: tuple[str, ...] = ()


NOTHING = Depends()


def read_depends(names: Iterable[str], folder: Path) -> Depends:
    """A name that exists is no pattern, even if it has a bracket."""
    paths: list[Path] = []
    matched: list[str] = []
    for name in names:
        path = user_path(name, folder)
        if os.path.lexists(path) or glob.escape(name) == name:
            paths.append(path)
            continue
        pattern = str(user_path(name, Path()))
        found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (no hidden files)
        own = sorted(each for each in found if _is_users(folder / each, "**" in pattern))
        if not own:
            raise InputError(f"no file matches the pattern '{name}' of `depends`")
        paths += (folder / each for each in own)
        matched += own
    return Depends(tuple(paths), tuple(matched))


def _is_users(path: Path, is_recursive: bool) -> bool:
    """What the workflow or Python writes would always seem edited. `**` lists a folder's files."""
    is_made = path.resolve().is_relative_to(RESULTS.resolve()) or "__pycache__" in path.parts
    return not is_made and not (is_recursive and path.is_dir())
