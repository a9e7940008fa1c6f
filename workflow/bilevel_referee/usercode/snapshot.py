"""Snapshots of files as they were when the work was planned, and checks that a job uses those.

Answers are stored under the fingerprints of these files, so a job must never see a later edit.
A user's Python source is copied into the plan, and imported from there. Any other file is watched:
if its content changes, the job stops before it stores anything more.
"""

import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from bilevel_referee.errors import ChangedError, InputError
from bilevel_referee.files.fingerprint import bytes_digest, file_digest, files_in


@dataclass(frozen=True)
class Snapshot:
    """A file or a folder, as it was when the work was planned.

    times: Its size and time stamps. While they are the same, it need not be read again.
    source: Its content, if it is Python source that jobs import from the plan.
    library: The name of an installed library, if the file is that library's metadata.
    """

    path: str
    digest: str
    times: object = None
    source: bytes | None = field(default=None, repr=False)
    library: str = ""


def snapshot(path: Path) -> Snapshot:
    times = times_of(str(path))  # First, so that an edit during the reading is noticed later.
    return Snapshot(str(path.absolute()), file_digest(path), times)


def source_snapshot(path: Path, source: bytes) -> Snapshot:
    """A snapshot with a copy of the source. A compiled module has no copy, and is watched."""
    copy = source if path.suffix == ".py" else None
    return Snapshot(os.path.realpath(path), bytes_digest(source), source=copy)


def library_snapshots(distributions: Iterable[str]) -> list[Snapshot]:
    """The metadata of each installed library, which an upgrade replaces."""
    from importlib import metadata

    found: list[Snapshot] = []
    for name in sorted(distributions):
        for distribution in list(metadata.distributions(name=name))[:1]:
            spelling = re.sub(r"[-_.]+", "?", distribution.name)
            folder = Path(str(distribution.locate_file("")))
            for stem in sorted({spelling, spelling.lower()}):
                files = folder.glob(f"{stem}-*.dist-info/METADATA")
                found += (replace(snapshot(file), library=name) for file in files)
    return found


# What `keep_to` was given, by path: the planned sources, and the fingerprints of other files. A
# forked process inherits them. Outside a job they are empty.
_sources: dict[str, bytes] = {}
_user_files: dict[str, str] = {}
_installed_files: dict[str, str] = {}
_modules_checked = 0
# By path: a file's time stamps when it was last read, and its fingerprint then.
_digests: dict[str, tuple[object, str]] = {}
# The further checks that `check_unchanged` makes in this process.
before_storing: list[Callable[[], None]] = []


def remember(snapshots: Iterable[Snapshot]) -> None:
    """Spare `digest_now` the reading of these files, for as long as they are untouched."""
    for file in snapshots:
        _digests.setdefault(file.path, (file.times, file.digest))


def digest_now(path: str) -> str:
    """The fingerprint of a file or a folder, or an empty text if it cannot be read."""
    times = times_of(path)
    if path not in _digests or _digests[path][0] != times:
        try:
            _digests[path] = times, file_digest(path)
        except InputError:
            return ""
    return _digests[path][1]


def snapshot_now(path: str) -> Snapshot:
    """As `snapshot`, but a file that `digest_now` has read is not read again."""
    digest = digest_now(path)
    return Snapshot(path, digest, _digests[path][0] if digest else None)


def keep_to(snapshots: Iterable[Snapshot], *, installed: bool = False) -> None:
    """Make this process use these files only as they were planned, or raise ChangedError.

    `installed` says that they are our own files or libraries', and not the user's.
    """
    for file in snapshots:
        if file.source is not None:
            if _sources.setdefault(file.path, file.source) != file.source:
                raise ChangedError(file.path)
            if _PlannedImports not in sys.meta_path:
                sys.meta_path.insert(0, _PlannedImports)
        else:
            remember([file])
            if digest_now(file.path) != file.digest:
                raise ChangedError(file.path)
            (_installed_files if installed else _user_files).setdefault(file.path, file.digest)


def check_unchanged(*, quickly: bool = False) -> None:
    """Raise ChangedError if a watched file has changed. Call this before an answer is stored.

    A change to installed code takes effect only through an import. So `quickly` passes over those
    many files, unless this process has imported something since the last check.
    """
    global _modules_checked
    watched = _user_files
    if not quickly or len(sys.modules) != _modules_checked:
        watched, _modules_checked = _user_files | _installed_files, len(sys.modules)
    for path, planned in watched.items():
        if digest_now(path) != planned:
            raise ChangedError(path)
    for check in before_storing:
        check()


def times_of(path: str) -> object:
    """A file's size and time stamps. While they stay the same, so does its content."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path would triple the cost, at every solve)
        if stat.S_ISDIR(status.st_mode):
            return tuple((file.name, times_of(str(file))) for file in files_in(Path(path)))
    except OSError:
        return "missing"
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


class _PlannedImports:
    """Finds a module as Python would, and then gives it its planned source."""

    @classmethod
    def find_spec(
        cls, name: str, folders: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        from importlib.util import spec_from_file_location

        others = (f for f in sys.meta_path if f is not cls and hasattr(f, "find_spec"))
        spec = next(filter(None, (f.find_spec(name, folders, target) for f in others)), None)
        if spec and spec.origin:
            candidates = [spec.origin]
        else:  # The file may have been deleted or renamed since it was planned.
            stems = (f"{folder or '.'}/{name.rpartition('.')[2]}" for folder in folders or sys.path)
            candidates = [stem + ending for stem in stems for ending in ("/__init__.py", ".py")]
        for path in candidates:
            if os.path.realpath(path) in _sources:
                return spec_from_file_location(name, path, loader=_PlannedLoader(name, path))
        return spec


class _PlannedLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Compile the plan's copy. The file and its cached bytecode may hold a later edit."""
        return compile(_sources[os.path.realpath(self.path)], self.path, "exec", dont_inherit=True)
