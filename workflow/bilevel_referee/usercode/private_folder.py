"""The content of a folder in which one process of a black box works alone."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from bilevel_referee.files.writing import storing
from bilevel_referee.usercode.snapshot import times_of


class PrivateFolder:
    """Fills the working folder, which must be this process's own.

    It gets copies of the `data`, since a simulation may write to them, and links to the `code`.
    Each has the path that it has from `shared`. Data from outside that has only its name.
    """

    def __init__(self, shared: Path, data: Iterable[Path] = (), code: Iterable[Path] = ()) -> None:
        self.path, self._shared = Path.cwd(), shared
        self._links = {self._name(file): file for file in code if self._is_within(file)}
        self._copies = {n: file for file in data if (n := self._name(file)) not in self._links}
        # The time stamps of each file or folder at its top, as it was made.
        self._made: dict[str, object] = {}
        self.reset()

    def reset(self) -> None:
        """Undo what was written, so that no output of one evaluation can pass for the next's."""
        with storing(self.path):
            kept = set()
            for entry in self.path.iterdir():
                if self._is_as_made(entry.name):
                    kept.add(entry.name)
                elif entry.is_dir() and not entry.is_symlink():
                    shutil.rmtree(entry)
                else:
                    entry.unlink()
            missing = [name for name in (*self._copies, *self._links) if name.parts[0] not in kept]
            for name in missing:
                self._place(name)
        self._made |= {name.parts[0]: times_of(str(self.path / name.parts[0])) for name in missing}

    def has_written(self, file: Path) -> bool:
        """Whether the copy of this file, or the folder that it is in, has changed."""
        name = self._name(file)
        return name in self._copies and not self._is_as_made(name.parts[0])

    def _place(self, name: Path) -> None:
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if name in self._links:
            if not target.exists():  # It may have come with a folder of data.
                target.symlink_to(self._links[name])
        elif self._copies[name].is_dir():
            shutil.copytree(self._copies[name], target, dirs_exist_ok=True)
        elif not target.exists():
            shutil.copy(self._copies[name], target)

    def _is_as_made(self, top: str) -> bool:
        return self._made.get(top) == times_of(str(self.path / top))

    def _is_within(self, file: Path) -> bool:
        return not os.path.relpath(file, self._shared).startswith("..")

    def _name(self, file: Path) -> Path:
        name = Path(os.path.relpath(file, self._shared))
        return name if self._is_within(file) and name.parts else Path(file.resolve().name)
