"""The record of what a user's Python code has really loaded, which its imports need not show.

What code loads is known only once it has run, and by then its answers have a fingerprint. So a job
records each file that is loaded, under the fingerprint that the job uses. The next plan keeps that
fingerprint if all those files are unchanged. Otherwise it takes a new one, under which no answer of
the old code is stored.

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

# Each folder of answers has its own copy of the records, since users may delete or copy it alone.
_FOLDERS = [RESULTS / name / "loaded" for name in ("cache", "runs", "challenges", "audits")]


@dataclass(frozen=True, order=True)
class Entry:
    """One thing that a user's code loaded, and its state at that time.

    kind: `file`, `program` or `library`.
    name: For a file, its path from the folder of the user's code, so that the two can be moved
        together. For a program, the name that is looked up on the PATH.
    state: The fingerprint of a file or a program, or the version of a library.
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
    """Where a job records what one user's file loads, and what it need not record.

    folder: The folder of the user's file.
    base: The fingerprint of the code that its import statements lead to.
    fingerprint: The fingerprint under which its answers are stored, from `look_up`.
    covered: The real paths of the files that `base` covers, which need no entry.
    libraries: Entries for the libraries that the code imports, and for those that they need.
    library_stems: The paths of those libraries' top modules, without any ending.
    named: The top modules that the code names, in an import statement or in quotes.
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
    """Choose a fingerprint under which nothing was loaded that has since changed.

    The second result lists the files that were loaded under any fingerprint, and still exist.
    """
    recorded = _read(base)
    now = cache(lambda kind, name: entry_now(kind, name, folder))
    current = sorted({now(e.kind, e.name) for entries in recorded.values() for e in entries})

    def holds(fingerprint: str) -> bool:
        return recorded.get(fingerprint, set()) <= set(current)

    # Earlier fingerprints are tried first, so that undoing an edit brings back the old answers.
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
        except (InputError, TypeError):
            # A damaged entry could hide an edit, so it gets a state that no file has.
            entry = Entry("file", path.name, "damaged")
        recorded.setdefault(path.parent.name, set()).add(entry)
    return recorded
