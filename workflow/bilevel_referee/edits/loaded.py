"""The record of what a user's Python code has really loaded, which its imports need not show.

Only running it tells, so this cannot be part of the fingerprint beforehand. Instead, jobs record
each file under the fingerprint that they work with. The next plan keeps that fingerprint if all
those files are as they were. If not, it takes another, and so nothing stale is found.

A record is a folder with a small file for each entry, so that any number of jobs can add to it.
"""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

from bilevel_referee.edits.libraries import install_of
from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest, file_digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import read_json, to_json, write_if_changed

# Each folder that stores answers has a copy, since users may delete or copy any one of them.
_FOLDERS = [RESULTS / name / "loaded" for name in ("cache", "runs", "challenges", "audits")]


@dataclass(frozen=True, order=True)
class Entry:
    """`kind` is `file`, `program` or `library`, and `state` a fingerprint or a version.

    A file's name is its path from the user's file, so that the two can be moved together. A
    program's is the one that is looked up on the PATH.
    """

    kind: str
    name: str
    state: str


def entry_now(kind: str, name: str, folder: Path) -> Entry:
    if kind == "library":
        return Entry(kind, name, install_of(name))
    path = shutil.which(name) if kind == "program" else os.path.normpath(folder / name)
    try:
        return Entry(kind, name, file_digest(Path(path)) if path else "")
    except InputError:
        return Entry(kind, name, "")


@dataclass(frozen=True)
class LoadRecord:
    """`base` is the fingerprint of what the imports show, and `fingerprint` the one to use.

    folder: That of the user's file.
    covered: The real paths of the files that `base` covers, which need no entry.
    libraries: Entries for the libraries that it imports, and for those that they need.
    library_stems: The paths of those libraries' top modules, without any ending.
    named: The top modules that its source names.
    """

    folder: Path
    base: str
    fingerprint: str
    covered: tuple[str, ...]
    libraries: tuple[Entry, ...] = ()
    library_stems: tuple[str, ...] = ()
    named: tuple[str, ...] = ()

    def add(self, entry: Entry, results_in: Path) -> None:
        content = to_json(vars(entry))
        name = Path(self.base, self.fingerprint, f"{digest(vars(entry))}.json")
        for copy in _FOLDERS:
            write_if_changed(results_in / copy / name, content)


def look_up(base: str, folder: Path) -> tuple[str, list[Path]]:
    """A fingerprint under which nothing was loaded that has since changed.

    With it come the files that were loaded under any fingerprint, and still exist.
    """
    recorded = _read(base)
    now = cache(lambda kind, name: entry_now(kind, name, folder))
    current = sorted({now(e.kind, e.name) for entries in recorded.values() for e in entries})

    def holds(fingerprint: str) -> bool:
        return recorded.get(fingerprint, set()) <= set(current)

    # An edit that is undone finds its earlier fingerprint again.
    fingerprint = next(filter(holds, (base, *sorted(recorded))), None) or next(
        filter(holds, (digest(base, current, attempt) for attempt in count()))
    )
    files = (os.path.normpath(folder / e.name) for e in current if e.kind == "file" and e.state)
    return fingerprint, list(map(Path, files))


def _read(base: str) -> Mapping[str, set[Entry]]:
    recorded: dict[str, set[Entry]] = {}
    paths = (path for copy in _FOLDERS for path in (copy / base).glob("*/[!.]*.json"))
    for path in paths:
        try:
            entry = Entry(**read_json(path))
        except (InputError, TypeError):  # What a damaged one said is unknown, so it never holds.
            entry = Entry("file", path.name, "damaged")
        recorded.setdefault(path.parent.name, set()).add(entry)
    return recorded
