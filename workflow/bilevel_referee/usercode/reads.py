"""The record of the files that a user's code has read, and the fingerprint that follows from it.

What code reads is known only once it has run, and by then its answers have a fingerprint. So a job
records each file that is read, under the fingerprint that the job uses. The next plan keeps that
fingerprint if all those files are unchanged. Otherwise it takes a new one, under which nothing is
stored, and the work is due.

A record is a folder `loaded/BASE/FINGERPRINT/` with a small file for each entry, so that any number
of jobs can add to it.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, count
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import read_json, to_json, write_if_changed
from bilevel_referee.usercode.libraries import install_of
from bilevel_referee.usercode.snapshot import Snapshot, digest_now, snapshot_now

# Each folder of answers has its own copy of the records, since users may delete or copy it alone.
FOLDERS = [RESULTS / name / "loaded" for name in ("cache", "runs", "challenges", "audits")]
# The copy that goes with stored evaluations and solves.
IN_CACHE = FOLDERS[:1]

# The copies that this process adds to.
_copies: list[Path] = []


def record_reads(copies: Sequence[Path] = FOLDERS) -> None:
    """Record from now on what users' code reads. Only a process that stores answers need do so."""
    _copies[:] = [copy.absolute() for copy in copies]


@dataclass(frozen=True, order=True)
class Entry:
    """One thing that a user's code has read, and its state at that time.

    kind         name                                  state
    file, data   A path from the record's folder, of   The fingerprint of its content
                 code or of any other file
    link         That of a symbolic link               The path that it holds
    program      A name that is looked up on the PATH  The fingerprint of its content
    library      A distribution                        Its version
    place        None                                  The record's `place`

    These kinds have no state, and hold whatever changes:
    written      A file that the code writes outside its private folder, and so no data.
    opened       A file that it names and was seen to read, so a change during a run is an edit.
    copied       A large file that the code may write, so a private folder needs a copy of it.
    watched      None. It says that the code's reads were recorded, whatever its language.
    """

    kind: str
    name: str = ""
    state: str = ""


WATCHED = Entry("watched")
_OF_ALL_FINGERPRINTS = "written", "copied"


@dataclass(frozen=True)
class ReadRecord:
    """That of one Python file or command of a user's.

    folder: The folder of the file, or that of the command. The two can move together.
    base: The fingerprint of the files that it is seen to need without being run.
    covered: The real paths of those files, which need no entry.
    place: The path of a Python file. Its copy elsewhere may find other data.
    implied: Entries that go into the record as soon as the code runs, such as its libraries'.

    `look_up` fills in the rest.
    fingerprint: The one under which its answers are stored.
    known: The files that it is known to read, as they were then.
    """

    folder: Path
    base: str
    covered: tuple[str, ...] = ()
    place: str = ""
    implied: tuple[Entry, ...] = ()
    fingerprint: str = ""
    known: tuple[Snapshot, ...] = ()

    def name_of(self, path: str | Path) -> str:
        return os.path.relpath(path, self.folder)

    def path_of(self, name: str) -> str:
        return os.path.normpath(self.folder / name)

    def covers(self, path: str) -> bool:
        return any(map(Path(path).resolve().is_relative_to, self.covered))

    def add(self, entry: Entry, copies: Sequence[Path] = _copies) -> None:
        name = Path(self.base, self.fingerprint, f"{digest(vars(entry))}.json")
        for copy in copies:
            write_if_changed(copy / name, to_json(vars(entry)))

    def entries(self, copies: Sequence[Path] = _copies) -> set[Entry]:
        """Those under its fingerprint so far."""
        recorded = _read(self.base, copies)
        shared = (e for own in recorded.values() for e in own if e.kind in _OF_ALL_FINGERPRINTS)
        return recorded.get(self.fingerprint, set()).union(shared)

    def entry_now(self, kind: str, name: str) -> Entry:
        state = ""
        if kind == "library":
            state = install_of(name)
        elif kind == "place":
            state = self.place
        elif kind == "link":
            with suppress(OSError):
                state = str(Path(self.path_of(name)).readlink())
        elif kind == "program":
            state = digest_now(program) if (program := shutil.which(name)) else ""
        elif kind in ("file", "data"):
            state = digest_now(self.path_of(name))
        return Entry(kind, name, state)

    def was_watched(self) -> bool:
        return any(WATCHED in own for own in _read(self.base, FOLDERS).values())


# By fingerprint, the place of each Python file in the configuration that is being read.
_places: dict[str, str] | None = None
_configuration = ""


@contextmanager
def one_configuration(file: str) -> Iterator[None]:
    """Within this block, files in different places get different fingerprints.

    Two with one text may read different data, which is not known until they have run.
    """
    global _places, _configuration
    _places, _configuration = {}, os.path.realpath(file)
    try:
        yield
    finally:
        _places, _configuration = None, ""


def configuration_file() -> str:
    """The real path of the one that is being read, if any."""
    return _configuration


def look_up(record: ReadRecord, *, only_watched: bool = False) -> ReadRecord:
    """Give a record a fingerprint under which nothing was read that has since changed.

    only_watched: Take none that may have been used before the code's reads were recorded.
    """
    places = {} if _places is None else _places
    recorded = _read(record.base, FOLDERS)
    now = cache(record.entry_now)
    for own in recorded.values():
        own -= {entry for entry in own if entry.kind in _OF_ALL_FINGERPRINTS}
    current = {now(entry.kind, entry.name) for own in recorded.values() for entry in own}

    def holds(fingerprint: str) -> bool:
        is_free = places.get(fingerprint, record.place) == record.place
        return is_free and recorded.get(fingerprint, set()) <= current

    # Earlier fingerprints are tried first, so that undoing an edit brings back the old answers.
    earlier = [record.base, *sorted(recorded)]
    if only_watched:
        earlier = [each for each in earlier if WATCHED in recorded.get(each, ())]
    # A new one has the place, so that it does not depend on the order of the configuration.
    new = (digest(record.base, sorted(current), record.place, attempt) for attempt in count())
    fingerprint = next(filter(holds, chain(earlier, new)))
    places[fingerprint] = record.place
    files = sorted({e.name for e in current if e.kind in ("file", "data") and e.state})
    known = tuple(snapshot_now(record.path_of(name)) for name in files)
    return replace(record, fingerprint=fingerprint, known=known)


def _read(base: str, copies: Sequence[Path]) -> dict[str, set[Entry]]:
    """The entries by fingerprint, without those of data that turned out to be output."""
    found: dict[tuple[str, str], Entry] = {}
    for path in (path for copy in copies for path in (copy / base).glob("*/[!.]*.json")):
        key = path.parent.name, path.name
        if key not in found or found[key].state == "damaged":
            try:
                found[key] = Entry(**read_json(path))
            except (InputError, TypeError):
                # Unless another copy is whole it could hide an edit, so no file has its state.
                found[key] = Entry("file", path.name, "damaged")
    written = {entry.name for entry in found.values() if entry.kind == "written"}
    recorded: dict[str, set[Entry]] = {}
    for (fingerprint, _), entry in found.items():
        own = recorded.setdefault(fingerprint, set())
        if not (entry.kind == "data" and entry.name in written):
            own.add(entry)
    return recorded
