"""A temporary copy of a user's folders, which tells what was read in it and what was written.

The mirror of /home/a/study is TOP/home/a/study. The folders above it have links to all their other
entries, so a path with `..` leads where it always did. Within the mirrored folders, files are
copied as far as the limits below allow, and the rest is linked.

Each copy and link is given the access time 0, which the file system changes once it is used.
"""

import os
import re
import shutil
import stat
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.paths import PRIVATE_PREFIX, RESULTS
from bilevel_referee.usercode.programs import is_code, is_program

# Nearer folders and smaller files are copied first, up to these in all.
_MOST_ENTRIES, _MOST_BYTES = 2000, 64 << 20
# A subfolder with more entries than this is linked as a whole.
_MOST_IN_A_FOLDER = 1000
_TOOLS_FOLDERS = {".git", ".hg", ".svn", ".snakemake", "node_modules"}
_ENVIRONMENT_MARKS = "pyvenv.cfg", "conda-meta"
_HOME = os.path.realpath(os.path.expanduser("~"))
_OURS = ".bilevel-referee"
# With `relatime`, Linux renews an access time that is older than a day, or than the last change.
_DAY_NS = 86_400 * 10**9


class Read(NamedTuple):
    """A file that has been read, by its real path.

    digest: That of the content which it was copied with. A linked file has none.
    is_link: It is a symbolic link of the user's own, which has been followed.
    """

    path: str
    digest: str = ""
    is_link: bool = False


class _Copy(NamedTuple):
    digest: str
    signature: object


def without_mirror(text: str) -> str:
    """A message with the user's own paths in the place of any mirror's."""
    return re.sub(rf"/[^\s'\"]*{PRIVATE_PREFIX}\w+", "", text) if PRIVATE_PREFIX in text else text


def is_for_tools(folder: str) -> bool:
    """Such a folder is linked, and what is read in it does not count."""
    parent, name = os.path.split(folder)
    if name in _TOOLS_FOLDERS or os.path.realpath(folder) == os.path.realpath(RESULTS):
        return True
    if parent == _HOME and name.startswith("."):
        return True  # The home folder's own keys and caches.
    return any(os.path.exists(f"{folder}/{mark}") for mark in _ENVIRONMENT_MARKS)


class Mirror:
    """All paths that it takes and gives are real ones, except for `top`, `ours` and `inside`.

    roots: The folders and files to mirror, the most important first.
    always: Files and folders that are copied whatever their size.
    contents: What some files are to hold, in the place of what they hold now.
    ours: A folder in it for our own files.
    began: When it was made, in nanoseconds by the file system's clock.
    """

    def __init__(
        self, roots: Iterable[str], always: Iterable[str], contents: Mapping[str, bytes]
    ) -> None:
        self.top = os.path.realpath(tempfile.mkdtemp(prefix=PRIVATE_PREFIX))
        self.ours = f"{self.top}/{_OURS}"
        os.mkdir(self.ours)
        self.began = os.stat(self.top).st_mtime_ns
        self._always = list(filter(os.path.exists, always))
        self._roots, self._contents = [*roots, *self._always], contents
        self._entries_left, self._bytes_left = _MOST_ENTRIES, _MOST_BYTES
        self._copies: dict[str, _Copy] = {}
        self._links: dict[str, str] = {}
        self._folders: dict[str, set[str]] = {}  # The names that each was made with.
        self._unused: dict[str, Read] = {}
        self._followed: list[str] = []
        self._can_execute = not os.statvfs(self.top).f_flag & getattr(os, "ST_NOEXEC", 0)

    def inside(self, path: str | Path) -> str:
        return f"{self.top}{path}"

    def has_copy(self, path: str) -> bool:
        return path in self._copies

    def is_mirrored(self, path: str) -> bool:
        return _is_under(path, self._roots)

    def is_rewritten(self, path: str) -> bool:
        return path in self._copies and _signature(self.inside(path)) != self._copies[path][1]

    def build(self) -> None:
        self._shows_reads, self._shows_follows = _keeps_access_times(self.ours)
        parents = (str(parent) for root in self._roots for parent in Path(root).parents)
        waiting = deque(dict.fromkeys([*filter(os.path.isdir, self._roots), *parents]))
        for folder in waiting:
            os.makedirs(self.inside(folder), exist_ok=True)
            self._folders[folder] = set()
        while waiting:
            waiting += self._fill(waiting.popleft())
        self._folders["/"].add(_OURS)
        for path in self._contents.keys() - self._copies.keys():  # It may have been deleted.
            if os.path.dirname(path) in self._folders and not os.path.lexists(self.inside(path)):
                self._folders[os.path.dirname(path)].add(os.path.basename(path))
                self._copy(path)
        for folder in self._folders:
            os.utime(self.inside(folder), (0, 0))

    def _fill(self, folder: str) -> Iterator[str]:
        """Copy or link each entry of a folder, and give the subfolders that are still to fill."""
        entries = [e for e in _entries(folder) if not e.name.startswith(PRIVATE_PREFIX)]
        self._folders[folder] = {entry.name for entry in entries}
        is_mirrored, files = self.is_mirrored(folder), []
        for entry in entries:
            path = entry.path
            if path in self._folders:
                continue
            if not (is_mirrored or path in self._roots):
                counts = not entry.name.startswith(".") and entry.is_file(follow_symlinks=False)
                self._link(path, path, Read(path) if counts and self._shows_follows else None)
            elif entry.is_symlink() and self.is_mirrored(target := os.path.realpath(path)):
                self._link(path, self.inside(target), Read(path, is_link=True))
            elif os.path.isfile(path):
                files.append(entry)
            elif not os.path.isdir(path) or is_for_tools(path):
                self._link(path, path, None)
            elif self._has_room_for(entry):
                os.mkdir(self.inside(path))
                yield path
            else:
                self._link(path, path, Read(path))
        for entry in sorted(files, key=_size):
            self._copy_or_link(entry)

    def _has_room_for(self, folder: os.DirEntry[str]) -> bool:
        if not os.access(folder, os.R_OK | os.X_OK):
            return False
        if _is_under(folder.path, self._always):
            return True
        count = len(os.listdir(folder))
        if count > min(self._entries_left, _MOST_IN_A_FOLDER):
            return False
        self._entries_left -= count
        return True

    def _copy_or_link(self, file: os.DirEntry[str]) -> None:
        path, size = file.path, _size(file)
        fits = size <= self._bytes_left and len(self._copies) < 2 * _MOST_ENTRIES
        is_copied = fits or path in self._contents or _is_under(path, self._always)
        # A program may follow the link to itself, to find the files that lie beside it.
        if file.is_symlink() and is_code(path):
            is_copied = False
        if not self._can_execute and is_program(Path(path)):
            is_copied = False
        if is_copied and os.access(path, os.R_OK):
            self._bytes_left -= size if fits else 0
            with suppress(FileNotFoundError):  # An editor's file may have gone by now.
                self._copy(path)
        else:
            self._link(path, path, Read(path))

    def _copy(self, path: str) -> None:
        copy, changed = self.inside(path), 0
        if path in self._contents:
            Path(copy).write_bytes(self._contents[path])
        else:
            shutil.copyfile(path, copy)
        with suppress(FileNotFoundError):
            original = os.stat(path)
            os.chmod(copy, stat.S_IMODE(original.st_mode))
            # `make` needs the time of the last change. It must be past, or a write may not show.
            changed = min(original.st_mtime_ns, self.began - 1)
        digest = file_digest(copy)
        os.utime(copy, ns=(0, changed))
        self._copies[path] = _Copy(digest, _signature(copy))
        self._unused[path] = Read(path, digest)

    def _link(self, path: str, target: str, read: Read | None) -> None:
        """`read` is what following it means, if that counts."""
        os.symlink(target, self.inside(path))
        self._links[path] = target
        if read:
            os.utime(self.inside(path), (0, 0), follow_symlinks=False)
            self._unused[path] = read

    def reads(self) -> Iterator[Read]:
        """The copies that have been read since the last call, and all that may have been by links.

        Where the file system keeps no access times, every file counts.
        """
        for path in [path for path in self._unused if self._is_used(path)]:
            read = self._unused.pop(path)
            if read.digest or read.is_link:
                yield read
            else:
                self._followed.append(path)
        for path in self._followed:
            renews_daily = _has_flag(path, "ST_RELATIME")
            for file, status in self._files_under(path):
                is_recent = status.st_atime_ns > max(status.st_mtime_ns, self.began - _DAY_NS)
                if is_recent or status.st_atime_ns >= self.began or not renews_daily:
                    yield Read(file)

    def _is_used(self, path: str) -> bool:
        if not (self._shows_reads if path in self._copies else self._shows_follows):
            return True
        try:
            return os.lstat(self.inside(path)).st_atime_ns > 0
        except OSError:  # It has been deleted, perhaps after it was read.
            return True

    def _files_under(self, path: str) -> Iterator[tuple[str, os.stat_result]]:
        with suppress(OSError):
            if stat.S_ISREG((status := os.stat(path)).st_mode):
                yield path, status
            elif stat.S_ISDIR(status.st_mode) and not is_for_tools(path):
                for entry in _entries(path):
                    if not (entry.is_symlink() and entry.is_dir()):  # That may lead in a circle.
                        yield from self._files_under(entry.path)

    def written(self) -> Iterator[str]:
        """The files that have been made or changed in it."""
        for folder, subfolders, names in os.walk(self.top):
            subfolders[:] = (name for name in subfolders if name not in ("__pycache__", _OURS))
            for name in names:
                path = f"{folder}/{name}".removeprefix(self.top)
                is_new = path not in self._copies and path not in self._links
                if (is_new or self.is_rewritten(path)) and os.path.isfile(self.inside(path)):
                    yield path

    def is_as_made(self) -> bool:
        folders = (_signature(self.inside(folder)) for folder in self._folders)
        is_same = all(each and each[0] == 0 for each in folders)
        return is_same and not any(map(self.is_rewritten, self._copies))

    def reset(self) -> None:
        """Undo what has been written. What has been read is lost, so ask for `reads` first."""
        has_new_code = False
        for folder, names in sorted(self._folders.items()):
            made = self.inside(folder)
            if (now := _signature(made)) and now[0] == 0:
                continue
            os.makedirs(made, exist_ok=True)
            for entry in _entries(made):
                path = os.path.join(folder, entry.name)
                if entry.name not in names or (path in self._links and not entry.is_symlink()):
                    has_new_code |= entry.name.endswith(".py")
                    _remove(entry.path)
            for path in (os.path.join(folder, name) for name in names):
                if path in self._links and not os.path.islink(self.inside(path)):
                    os.symlink(self._links[path], self.inside(path))
        for path in list(filter(self.is_rewritten, self._copies)):
            has_new_code |= path.endswith(".py")
            _remove(self.inside(path))
            self._copy(path)
        for folder in self._folders:
            if has_new_code:  # Python would take its bytecode for that of the next such file.
                _remove(self.inside(os.path.join(folder, "__pycache__")))
            os.utime(self.inside(folder), (0, 0))

    def remove(self) -> None:
        shutil.rmtree(self.top, ignore_errors=True)


def _entries(folder: str) -> list[os.DirEntry[str]]:
    """Hidden ones come last. With Python's bytecode, a module could be imported and not read."""
    with suppress(OSError), os.scandir(folder) as entries:
        found = (entry for entry in entries if entry.name != "__pycache__")
        return sorted(found, key=lambda entry: (entry.name.startswith("."), entry.name))
    return []


def _size(file: os.DirEntry[str]) -> int:
    with suppress(OSError):
        return file.stat().st_size
    return 0


def _is_under(path: str, folders: Iterable[str]) -> bool:
    return any(path == each or path.startswith(each.rstrip("/") + "/") for each in folders)


def _signature(path: str) -> tuple[int, int, int] | None:
    try:
        status = os.lstat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _remove(path: str) -> None:
    if os.path.isdir(path) and not os.path.islink(path):
        shutil.rmtree(path)
    elif os.path.lexists(path):
        os.unlink(path)


def _has_flag(path: str, flag: str) -> bool:
    with suppress(OSError):
        return bool(os.statvfs(path).f_flag & getattr(os, flag, 0))
    return False


def _keeps_access_times(folder: str) -> tuple[bool, bool]:
    """Whether a file there shows that it has been read, and a link that it has been followed."""
    file, link = Path(folder, ".file"), Path(folder, ".link")
    file.write_text("probe")
    link.symlink_to(file)
    for path in (file, link):
        os.utime(path, (0, 0), follow_symlinks=False)
    link.read_text()
    found = file.stat().st_atime_ns > 0, link.lstat().st_atime_ns > 0
    file.unlink()
    link.unlink()
    return found
