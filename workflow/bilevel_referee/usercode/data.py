"""Tell the data files that a user's code reads from the files that it only works in.

Code often reads what it, or a program that it starts, has written. If such a file were recorded,
it would always seem edited, and every stored answer would be lost.
"""

import os
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bilevel_referee.files.paths import PRIVATE_PREFIX
from bilevel_referee.usercode.loaded import Entry, LoadRecord, entry_now
from bilevel_referee.usercode.snapshot import times_of

# What libraries read here is the machine's: devices, fonts, time zones, settings and caches.
_MACHINE = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/run/", "/var/cache/", "/usr/share/"),
    *(f"{prefix}/{name}/" for prefix in (sys.prefix, sys.base_prefix) for name in ("lib", "share")),
    os.path.expanduser("~/."),
)
# A file that has changed at this many readings in a row is taken for the code's own output.
_CHANGES = 2
# Code may write a new file for each point. Beyond this many, only its data files are recorded so.
_MOST_WRITTEN = 20


class DataFiles:
    """Those of one user's file or command. `began` is when this process's task did."""

    def __init__(self, record: LoadRecord, copies: Sequence[Path], began: float) -> None:
        self._record, self._copies, self._began = record, copies, began
        self._private = os.path.join(os.path.realpath(tempfile.gettempdir()), PRIVATE_PREFIX)
        self._times: dict[str, object] = {}
        self._changes = Counter[str]()
        self._recorded: set[str] = set()
        self._written = {os.path.normpath(record.folder / name) for name in record.written}

    def has_changed(self, path: str) -> bool:
        """Whether a file that is being read is new or different. This is the quick part."""
        if path in self._written or not os.path.isfile(path):
            return False
        before, self._times[path] = self._times.get(path), times_of(path)
        if before == self._times[path]:
            self._changes.pop(path, 0)
        return before != self._times[path]

    def note_read(self, path: str) -> None:
        if path in self._recorded:
            self._changes[path] += 1
            if self._changes[path] == _CHANGES:
                self.note_written(path)
                return
        elif not self._is_data(path):
            return
        self._recorded.add(path)
        record = self._record
        record.add(entry_now("data", self._name(path), record.folder), self._copies)
        record.add(Entry("place", "", record.place), self._copies)

    def note_written(self, path: str) -> None:
        is_wanted = path in self._recorded or (
            len(self._written) < _MOST_WRITTEN and self._is_users(path)
        )
        if is_wanted and path not in self._written:
            self._written.add(path)
            self._record.add(Entry("written", self._name(path), ""), self._copies)

    def share(self, other: "DataFiles") -> None:
        """Take on another's files, since a module that both use may hold what was read."""
        for path in other._recorded - self._recorded - self._written:
            self.note_read(path)
        for path in other._written & self._recorded:
            self.note_written(path)

    def _is_data(self, path: str) -> bool:
        """A file that has changed since the task began is taken for a program's output."""
        real, covered = Path(path).resolve(), self._record.covered
        if not self._is_users(path) or any(map(real.is_relative_to, covered)):
            return False
        try:
            return os.stat(path).st_ctime < self._began
        except OSError:
            return False

    def _is_users(self, path: str) -> bool:
        if path.startswith(self._private) or "/__pycache__/" in path:
            return False
        return path.startswith(f"{self._record.folder}{os.sep}") or not path.startswith(_MACHINE)

    def _name(self, path: str) -> str:
        return os.path.relpath(path, self._record.folder)
