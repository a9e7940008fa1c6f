"""Where a process runs a user's code: in a mirror of its own folder, with its reads recorded."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bilevel_referee.errors import ChangedError
from bilevel_referee.files.writing import storing
from bilevel_referee.usercode import snapshot
from bilevel_referee.usercode.mirror import Mirror, Read
from bilevel_referee.usercode.reads import Entry, ReadRecord
from bilevel_referee.usercode.snapshot import Snapshot, digest_now

# The key `workdir` of a black box, which is None if it is not stated.
Workdir = Literal["private", "shared"] | None

# Looking for new reads takes no more than one part in this many of the time.
_SHARE = 20
# A linked file that the code turns out to work in is copied from then on, up to this size.
_LARGEST_COPY = 1 << 30
# What libraries read here is the machine's: devices, fonts, time zones, settings and caches.
_MACHINE = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/run/", "/var/cache/", "/usr/share/"),
    *(f"{prefix}/{name}/" for prefix in (sys.prefix, sys.base_prefix) for name in ("lib", "share")),
    os.path.expanduser("~/."),
)


class WrittenThrough(ChangedError):
    """The code wrote a file through a link, and read it back.

    is_copied: Whether later private folders have a copy of the file.
    """

    def __init__(self, path: str, is_copied: bool) -> None:
        super().__init__(path, is_copied)
        self.is_copied = is_copied

    def __str__(self) -> str:
        cure = "each process has its own copy from now on, so run again"
        if not self.is_copied:
            cure = "it is too large to copy for each process, so delete it and run again"
        cause = "changed while it was read, so the job stopped"
        return f"{self.args[0]}: {cause}. If your code writes it, {cure}"


@dataclass(frozen=True)
class Workplace:
    """What a Python file or a command of a user's must find where it runs.

    own: The folder that it would work in by itself.
    nearby: The other folders and files that are mirrored.
    always_copied: Those of them that are copied whatever their size.
    sources: Python files as they were planned, which is how they are copied.
    is_shared: It works in its own folder, with no mirror.
    named_in_place: The files in its own folder that its text leads to past the mirror, as by an
        absolute path. Each counts as read unless it is seen to be written.
    """

    record: ReadRecord
    own: Path
    nearby: tuple[Path, ...] = ()
    always_copied: tuple[Path, ...] = ()
    sources: tuple[Snapshot, ...] = ()
    is_shared: bool = False
    named_in_place: frozenset[str] = frozenset()


# By their records' fingerprints: those that this process, or one that forked it, has entered.
_entered: dict[str, "PrivateFolder"] = {}
# The linked files that code has written through, in this process's folders.
_written_through: set[str] = set()


def entered(workplace: Workplace) -> "PrivateFolder | None":
    return _entered.get(workplace.record.fingerprint)


class PrivateFolder:
    """It is made by the process that starts a worker, and outlives the worker if that is killed.

    cwd: Where the code is to start.
    top: It lies within this temporary folder.
    ours: A folder there for our own files.
    """

    def __init__(self, workplace: Workplace) -> None:
        self.record = record = workplace.record
        self._is_shared, self._named_in_place = workplace.is_shared, workplace.named_in_place
        self._not_noted = sorted(workplace.named_in_place)
        self._own = os.path.realpath(workplace.own)
        self._entries = record.entries()
        self._scratch = {record.path_of(e.name) for e in self._entries if e.kind == "copied"}
        self._scratch |= _written_through
        # By path, the state of each data file that is read where it lies, and not as a copy.
        self._uncopied: dict[str, str] = {}
        self._checks, self._next_look = 0, 0.0
        sources = {file.path: file.source for file in workplace.sources if file.source is not None}
        roots = [*map(os.path.realpath, workplace.nearby), self._own]
        always = [*map(os.path.realpath, workplace.always_copied), *sorted(self._scratch)]
        with storing(Path(os.environ.get("TMPDIR", "/tmp"))):
            self._mirror = Mirror(roots, always, sources)
            self.top, self.ours = Path(self._mirror.top), Path(self._mirror.ours)
            try:
                if not self._is_shared:
                    self._mirror.build()
                self._begin_record(sources.keys())
            except BaseException:
                self.remove()
                raise
        self.cwd = self.inside(self._own)

    def _begin_record(self, planned: Iterable[str]) -> None:
        """Stop before the code runs if a file differs from what earlier jobs have read."""
        record = self.record
        snapshot.remember(record.known)
        self._entries.update(record.implied)
        for entry in self._entries:
            path = record.path_of(entry.name)
            if entry.kind in ("file", "data", "link") and os.path.realpath(path) not in planned:
                if entry != record.entry_now(entry.kind, entry.name):
                    raise ChangedError(path)
                if entry.kind == "data" and not self._mirror.has_copy(path):
                    self._uncopied[path] = entry.state
        snapshot.check_unchanged(quickly=True)
        for entry in self._entries:  # A copy of the record may lack some, or be damaged.
            record.add(entry)

    def inside(self, path: str | Path) -> Path:
        """Where the code finds what is at this real path."""
        return Path(path if self._is_shared else self._mirror.inside(path))

    def enter(self) -> None:
        """Call this in the worker."""
        _entered[self.record.fingerprint] = self
        snapshot.before_storing.append(self.check)

    def check(self, *, fully: bool = False) -> None:
        """Record what has been read, and raise ChangedError if it is not what other jobs read.

        Unless `fully`, a large folder is looked through less often as the calls go on.
        """
        self._note_written_in_place()
        if fully:
            self.note_named_in_place()
        for path in list(self._uncopied):
            self._check_uncopied(path)
        self._checks += 1
        if fully or self._checks.bit_count() == 1 or time.monotonic() >= self._next_look:
            began = time.monotonic()
            if not self._is_shared:
                self._add([entry for read in self._mirror.reads() for entry in self._of(read)])
            self._next_look = time.monotonic() + _SHARE * (time.monotonic() - began)

    def _note_written_in_place(self) -> None:
        """A named file that has changed is output, unless the code was seen to read it."""
        for path in self._named_in_place:
            if not self._is_output(path) and os.path.isfile(path) and self._is_newer(path):
                self._entries |= self.record.entries()
                if Entry("opened", name := self.record.name_of(path)) not in self._entries:
                    self._add([Entry("written", name)])

    def _check_uncopied(self, path: str) -> None:
        if digest_now(path) != self._uncopied[path]:
            self._entries |= self.record.entries()  # The worker may have seen the code write it.
            if not self._is_output(path):
                if not self._is_shared and self._mirror.is_mirrored(path):
                    self._copy_from_now_on(path)  # The code itself may have written it.
                raise ChangedError(path)
            del self._uncopied[path]

    def _of(self, read: Read) -> Iterator[Entry]:
        path, name = read.path, self.record.name_of(read.path)
        if read.is_link:
            yield self.record.entry_now("link", name)
        elif read.digest:
            if self._counts(path) and not (
                path in self._scratch and self._mirror.is_rewritten(path)
            ):
                yield Entry(_kind(path), name, read.digest)
                if path in self._named_in_place:
                    yield Entry("opened", name)
        elif path not in self._uncopied and self._counts(path):
            if not self._is_newer(path):
                yield self._read_in_place(path)
            elif _was_read_since(path, self._mirror.began):
                raise WrittenThrough(path, self._copy_from_now_on(path))

    def _copy_from_now_on(self, path: str) -> bool:
        """False if it is too large for that."""
        if not os.path.isfile(path) or os.path.getsize(path) > _LARGEST_COPY:
            return False
        _written_through.add(path)
        self.record.add(Entry("copied", self.record.name_of(path)))
        return True

    def note_read(self, path: str) -> None:
        """Record a file that was read where it lies. One that is newer than we are is output."""
        if path in self._uncopied:
            self._check_uncopied(path)
        elif self._is_users(path) and os.path.isfile(path) and self._counts(path):
            self._add([] if self._is_newer(path) else [self._read_in_place(path)])

    def note_opened(self, path: str) -> None:
        """As `note_read`, for a file that the code is seen to open."""
        self.note_read(path)
        if path in self._named_in_place and path in self._uncopied:
            self._add([Entry("opened", self.record.name_of(path))])

    def note_named_in_place(self) -> None:
        """Call this once the code has answered, by when it has written its usual scratch files."""
        while self._not_noted:
            path = self._not_noted.pop()
            # A script may only ask whether an empty file exists.
            if os.path.isfile(path) and os.path.getsize(path):
                self.note_read(path)

    def note_written(self, path: str) -> None:
        """A file that the code writes where it lies is no data, even if it was read first."""
        if self._uncopied.pop(path, None):
            self._add([Entry("written", self.record.name_of(path))])

    def note(self, kind: str, name: str) -> None:
        """Record a library or a program."""
        self._add([self.record.entry_now(kind, name)])

    def _read_in_place(self, path: str) -> Entry:
        entry = self.record.entry_now(_kind(path), self.record.name_of(path))
        if entry.kind == "data":
            self._uncopied[path] = entry.state
        return entry

    def _is_users(self, path: str) -> bool:
        if path.startswith(self._mirror.top):
            return False
        return path.startswith(f"{self.record.folder}/") or not path.startswith(_MACHINE)

    def _counts(self, path: str) -> bool:
        return not (self._is_output(path) or self.record.covers(path))

    def _is_output(self, path: str) -> bool:
        return Entry("written", self.record.name_of(path)) in self._entries

    def _is_newer(self, path: str) -> bool:
        try:
            status = os.stat(path)
        except OSError:
            return True
        # A file from another machine may be dated in the future.
        return min(status.st_mtime_ns, status.st_ctime_ns) >= self._mirror.began

    def _add(self, entries: list[Entry]) -> None:
        """If another job read another version, both are recorded, so that no plan can match."""
        if any(entry.kind == "data" for entry in entries):
            entries = [*entries, Entry("place", "", self.record.place)]
        if new := set(entries) - self._entries:
            for entry in new:
                self.record.add(entry)
            self._entries |= new | self.record.entries()
            states = {(entry.kind, entry.name): entry.state for entry in new}
            for entry in self._entries:
                if states.get((entry.kind, entry.name), entry.state) != entry.state:
                    raise ChangedError(self.record.path_of(entry.name))

    def reset(self) -> None:
        """Undo what was written, so that no output of one evaluation can pass for the next's."""
        if not (self._is_shared or self._mirror.is_as_made()):
            self.check(fully=True)
            with storing(self.top):
                self._mirror.reset()

    def keep_written(self, target: Path) -> None:
        """Move what was written into `target`, by its path from the code's folder if within it."""
        with storing(target):
            for path in list(self._mirror.written()):
                name = path.removeprefix(self._own + "/")
                kept = target / (name if name != path else f"elsewhere{path}")
                kept.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(self.inside(path), kept)

    def remove(self) -> None:
        self._mirror.remove()


def _kind(path: str) -> str:
    return "file" if path.endswith(".py") else "data"


def _was_read_since(path: str, began: int) -> bool:
    """A file that is only written, as a log is, keeps its access time."""
    with suppress(OSError):
        return os.stat(path).st_atime_ns >= began
    return False
