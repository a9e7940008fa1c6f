"""The record of the code and data that a user's part has really read, which its text need not show.

What code loads is known only once it has run, and by then its answers have a fingerprint. So a job
records each file that is loaded, under the fingerprint that the job uses. The next plan keeps that
fingerprint if all those files are unchanged. Otherwise it takes a new one, under which no answer of
the old code is stored.

A record is a folder with a small file for each entry, so that any number of jobs can add to it.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain, count
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest, file_digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import read_json, to_json, write_if_changed
from bilevel_referee.usercode.libraries import install_of

# Each folder of answers has its own copy of the records, since users may delete or copy it alone.
FOLDERS = [RESULTS / name / "loaded" for name in ("cache", "runs", "challenges", "audits")]


@dataclass(frozen=True, order=True)
class Entry:
    """One thing that a user's code loaded, and its state at that time.

    kind: `file` for code, `data`, `program` or `library`. `written` is a file that the code writes,
        which is therefore no data. `place` goes with data, which a copy of the code that lies
        elsewhere or has another name may not share.
    name: For a file, its path from the folder of the user's code, so that the two can be moved
        together. For a program, the name that is looked up on the PATH.
    state: The fingerprint of a file or a program, the version of a library, or the place.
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
    """Where a job records what one user's file or command loads, and what it need not record.

    folder: The folder of the user's file.
    base: The fingerprint of the code that its import statements lead to.
    covered: The real paths of the files that `base` covers, which need no entry.
    place: The path of a Python file, from the working folder.
    libraries: Entries for the libraries that the code imports, and for those that they need.
    library_stems: The paths of those libraries' top modules, without any ending.
    named: The top modules that the code names, in an import statement or in quotes.

    `look_up` fills in the rest.
    fingerprint: The fingerprint under which its answers are stored.
    written: The names of the files that it is known to write.
    retired: Fingerprints that it has left, each with the data file that was not recorded there.
    """

    folder: Path
    base: str
    covered: tuple[str, ...] = ()
    place: str = ""
    libraries: tuple[Entry, ...] = ()
    library_stems: tuple[str, ...] = ()
    named: tuple[str, ...] = ()
    fingerprint: str = ""
    written: frozenset[str] = frozenset()
    retired: tuple[tuple[str, str], ...] = ()

    def add(self, entry: Entry, copies: Sequence[Path], fingerprint: str = "") -> None:
        content = to_json(vars(entry))
        name = Path(self.base, fingerprint or self.fingerprint, f"{digest(vars(entry))}.json")
        for copy in copies:
            write_if_changed(copy / name, content)

    def data(self, copies: Sequence[Path] = FOLDERS) -> list[Entry]:
        """The data files that have been read under its fingerprint."""
        entries = _read(self.base, copies)[0].get(self.fingerprint, ())
        return sorted(entry for entry in entries if entry.kind == "data")


@dataclass
class Parts:
    """The users' files and commands in one configuration.

    records: By fingerprint.
    retired: Fingerprints that must not be used, each with the data file that was not recorded.
    """

    records: dict[str, LoadRecord] = field(default_factory=dict)
    retired: dict[str, str] = field(default_factory=dict)


_parts: Parts | None = None


@contextmanager
def one_configuration() -> Iterator[Parts]:
    """Within this block, files in different places get different fingerprints.

    Two with one text may read different data, which is not known until they have run.
    """
    global _parts
    _parts = Parts()
    try:
        yield _parts
    finally:
        _parts = None


def look_up(record: LoadRecord) -> tuple[LoadRecord, list[Path]]:
    """Give a record a fingerprint under which nothing was loaded that has since changed.

    The second result lists the code that was loaded under any fingerprint, and still exists.
    """
    base, folder, parts = record.base, record.folder, _parts or Parts()
    recorded, written = _read(base, FOLDERS)
    retired: list[tuple[str, str]] = []

    @cache
    def now(kind: str, name: str) -> Entry:
        return Entry(kind, name, record.place) if kind == "place" else entry_now(kind, name, folder)

    current = sorted({now(e.kind, e.name) for entries in recorded.values() for e in entries})

    def holds(fingerprint: str) -> bool:
        if fingerprint in parts.retired:
            retired.append((fingerprint, parts.retired[fingerprint]))
            return False
        is_free = parts.records.get(fingerprint, record).place == record.place
        return is_free and recorded.get(fingerprint, set()) <= set(current)

    # Earlier fingerprints are tried first, so that undoing an edit brings back the old answers.
    # A new one has the place, so that it does not depend on the order of the configuration.
    new = (digest(base, current, record.place, attempt) for attempt in count())
    fingerprint = next(filter(holds, chain([base], sorted(recorded), new)))
    record = replace(record, fingerprint=fingerprint, written=written, retired=tuple(retired))
    parts.records[fingerprint] = record
    files = (os.path.normpath(folder / e.name) for e in current if e.kind == "file" and e.state)
    return record, list(map(Path, files))


def _read(base: str, copies: Sequence[Path]) -> tuple[dict[str, set[Entry]], frozenset[str]]:
    """The entries by fingerprint, and the names of the files that the code writes."""
    recorded: dict[str, set[Entry]] = {}
    paths = (path for copy in copies for path in (copy / base).glob("*/[!.]*.json"))
    for path in paths:
        try:
            entry = Entry(**read_json(path))
        except (InputError, TypeError):
            # A damaged entry could hide an edit, so it gets a state that no file has.
            entry = Entry("file", path.name, "damaged")
        recorded.setdefault(path.parent.name, set()).add(entry)
    written = frozenset(e.name for own in recorded.values() for e in own if e.kind == "written")
    for own in recorded.values():
        own -= {e for e in own if e.kind in ("data", "written") and e.name in written}
    return recorded, written
