"""Find the files that a black box works in, within a folder that other jobs share.

It may be in any language, so the folder itself is watched, during two evaluations. A file that
only grows is taken for a log, and one that is named for a running process for that one's own.
"""

import os
import re
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bilevel_referee.files.paths import RESULTS

# The folders are searched from the top, as far as this many entries.
_MOST_ENTRIES = 1000
_COMPARED_BYTES = 1 << 20

# The size and the time stamp of each file, by its path.
_Listing = dict[str, tuple[int, int]]


class ScratchFiles:
    """Once it `is_done`, `found` has those that each of two evaluations wrote."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self._folders = list(dict.fromkeys(map(os.path.realpath, folders)))
        self._results = os.path.realpath(RESULTS)
        self._first: dict[str, tuple[int, int]] | None = None
        self.found: list[str] = []
        self.is_done = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Put this round each evaluation, until it `is_done`."""
        before, ended = self._listing(), threading.Event()
        written: set[str] = set()

        def look() -> None:
            written.update(path for path, _ in self._listing().items() - before.items())

        def keep_looking() -> None:
            """A file may be gone again by the end. Looks get rarer as the evaluation goes on."""
            began = time.monotonic()
            while not ended.wait(0.002 + (time.monotonic() - began) / 10):
                look()

        (thread := threading.Thread(target=keep_looking, daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
        look()
        if self._first is None:
            self._first = {path: _content(path) for path in written}
        else:
            self.is_done, both = True, sorted(written & self._first.keys())
            rewritten = (path for path in both if not _has_grown(path, *self._first[path]))
            self.found = [path for path in rewritten if not _names_a_process(path)]

    def _listing(self) -> _Listing:
        files: _Listing = {}
        folders = self._folders.copy()
        for folder in folders:  # The list grows as subfolders are met.
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if len(files) + len(folders) > _MOST_ENTRIES:
                        break
                    with suppress(OSError):
                        if entry.is_file():
                            files[entry.path] = entry.stat().st_size, entry.stat().st_ctime_ns
                        elif entry.is_dir(follow_symlinks=False) and self._is_users(entry):
                            folders.append(entry.path)
        return files

    def _is_users(self, folder: os.DirEntry[str]) -> bool:
        is_known = folder.path == self._results or folder.path in self._folders
        return not (is_known or folder.name.startswith((".", "__pycache__")))


def _content(path: str, most: int = _COMPARED_BYTES) -> tuple[int, int]:
    """A file's size, and the checksum of its start."""
    with suppress(OSError), Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        return size, zlib.crc32(file.read(min(size, most)))
    return 0, 0


def _has_grown(path: str, size: int, checksum: int) -> bool:
    now, of_start = _content(path, min(size, _COMPARED_BYTES))
    return now > size > 0 and of_start == checksum


def _names_a_process(path: str) -> bool:
    for number in re.findall(r"(?<![0-9])[1-9][0-9]{2,6}(?![0-9])", os.path.relpath(path)):
        with suppress(OSError):
            os.kill(int(number), 0)
            return True
    return False
