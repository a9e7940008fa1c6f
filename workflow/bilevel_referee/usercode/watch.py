"""Watch what a user's Python code loads, reads or starts while it runs, and add that to its record.

Python's audit events report each module, however it is found, each compiled library, each program
and each file that is opened.
"""

import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bilevel_referee.files.paths import OWN_CODE_PREFIX
from bilevel_referee.usercode.data import DataFiles
from bilevel_referee.usercode.libraries import libraries_of, site_module
from bilevel_referee.usercode.loaded import FOLDERS, Entry, LoadRecord, entry_now
from bilevel_referee.usercode.programs import (
    is_system_file,
    neighbouring_code,
    on_path,
    reached_code,
)
from bilevel_referee.usercode.snapshot import Snapshot, times_of

# The kind and the name of an Entry, except that a file's name is still its absolute path.
_Load = tuple[str, str]

# For each audit event that loads code, a function that picks the file from the event's arguments.
_LOADS: dict[str, Callable[..., Any]] = {
    "exec": lambda code: getattr(code, "co_filename", None),
    "import": lambda module, file, *search: file,
    "ctypes.dlopen": lambda name: name,
}
# For each event that starts a program, a function that picks the command and its working folder.
_STARTS: dict[str, Callable[..., tuple[Any, Any]]] = {
    "subprocess.Popen": lambda program, words, folder, variables: (words, folder),
    "os.system": lambda line: (line, None),
    "os.posix_spawn": lambda program, words, variables: (words, None),
    "os.exec": lambda program, words, variables: (words, None),
}
_EVENTS = {"open", "os.rename", *_LOADS, *_STARTS}
_STANDARD = os.path.dirname(os.__file__) + os.sep, "<frozen"


@dataclass
class _Plugin:
    """A user's method, algorithm or black box. `noted` has what it has loaded in this process.

    Each load is noted with its time stamps, so that a file is recorded again if it changes.
    """

    record: LoadRecord
    data: DataFiles
    noted: dict[_Load, object] = field(default_factory=dict)
    # The files in `noted`, by their top module.
    modules: dict[str, set[str]] = field(default_factory=dict)
    # The process's shared libraries before the plug-in's imports. None once new ones are noted.
    linked_before: set[str] | None = None


class _Watch:
    def __init__(self, copies: Sequence[Path]) -> None:
        self.running: list[_Plugin] = []
        self._plugins: dict[str, _Plugin] = {}
        self._copies, self._began = [copy.absolute() for copy in copies], time.time()
        self._written: set[str] = set()
        self._edited: dict[tuple[str, str], object] = {}
        self._busy = threading.local()

    def plugin(self, record: LoadRecord) -> _Plugin:
        if record.fingerprint not in self._plugins:
            if not self._plugins:
                sys.addaudithook(self._on_event)
            with self._own_work():
                data = DataFiles(record, self._copies, self._began)
                self._plugins[record.fingerprint] = _Plugin(record, data, linked_before=_linked())
                for entry in record.libraries:
                    record.add(entry, self._copies)
                for fingerprint, name in record.retired:  # No file has this state.
                    record.add(Entry("file", name, "not recorded"), self._copies, fingerprint)
                self._share_loads()
        return self._plugins[record.fingerprint]

    def note_linked(self, plugin: _Plugin) -> None:
        """Record the shared libraries that compiled modules brought in, which raise no event."""
        if plugin.linked_before is not None:
            with self._own_work():
                for path in _linked() - plugin.linked_before:
                    if not (site_module(path) or _is_known(path, plugin.record)):
                        self._note(plugin, ("file", path))
            plugin.linked_before = None

    def note_listed(self, record: LoadRecord, listed: Iterable[_Load], began: float) -> None:
        """Record the `code` and `data` of a program that started at `began`, and its `written`."""
        plugin = self.plugin(record)
        with self._own_work():
            for kind, path in sorted(set(listed), reverse=True):  # What it wrote comes first.
                if kind == "written":
                    plugin.data.note_written(path)
                elif kind == "data":
                    self._note_data(plugin, path)
                elif os.path.isfile(path) and not _is_known(path, record):
                    self._note(plugin, ("file", path))
                    if os.stat(path).st_ctime >= began and not self._is_scratch(path):
                        # The file changed while the program ran, so either version may have run.
                        # No file has the state `edited`, so the next plan makes this work again.
                        name = os.path.relpath(path, record.folder)
                        record.add(Entry("file", name, "edited"), self._copies)

    def note_edited(self, record: LoadRecord, planned: Iterable[Snapshot]) -> None:
        """Record both states of each file that has changed, so that no plan can match them all."""
        with self._own_work():
            for file in planned:
                times = times_of(file.path)
                if times not in (file.times, self._edited.get((record.fingerprint, file.path))):
                    self._edited[record.fingerprint, file.path] = times
                    name = os.path.relpath(file.path, record.folder)
                    states = {
                        Entry("data", name, file.digest),
                        entry_now("data", name, record.folder),
                    }
                    for entry in states if len(states) > 1 else ():
                        record.add(entry, self._copies)

    @contextmanager
    def _own_work(self) -> Iterator[None]:
        """Ignore events within this block, or our own reading and writing would be recorded."""
        self._busy.value = True
        try:
            yield
        finally:
            self._busy.value = False

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and self.running and not getattr(self._busy, "value", False):
            plugin = self.running[-1]
            with self._own_work():
                if not (caller := _caller()).startswith(OWN_CODE_PREFIX):
                    if event in ("import", "ctypes.dlopen") and plugin.linked_before is None:
                        plugin.linked_before = _linked()
                    loads = list(self._loads(event, arguments, caller, plugin))
                    if sum(self._note(plugin, load) for load in loads):
                        self._share_loads()

    def _loads(
        self, event: str, arguments: tuple[Any, ...], caller: str, plugin: _Plugin
    ) -> Iterator[_Load]:
        """The code that an event loads. A file that it writes or reads as data is noted here."""
        if event in _STARTS:
            yield from _started(*_STARTS[event](*arguments))
            return
        name = _LOADS[event](*arguments) if event in _LOADS else arguments[event == "os.rename"]
        if not isinstance(name, str | bytes | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(name))
        if event == "os.rename" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            self._written.add(path)
            if event == "os.rename" or not arguments[2] & os.O_EXCL:  # Not a temporary file.
                plugin.data.note_written(path)
        # Opening a .py file counts as loading it, since `exec` of its text would name no file.
        elif event == "open" and not path.endswith(".py"):
            self._note_data(plugin, path)
        elif not _is_known(path, plugin.record):
            if not (module := site_module(path)):
                yield "file", path
            elif not site_module(caller):  # A library's own imports are among its requirements.
                yield from [("library", each) for each in libraries_of(module)] or [("file", path)]

    def _note_data(self, plugin: _Plugin, path: str) -> None:
        is_news = path not in self._written and plugin.data.has_changed(path)
        if is_news and not (site_module(path) or _is_known(path, plugin.record)):
            plugin.data.note_read(path)
            self._share_loads()

    def _note(self, plugin: _Plugin, load: _Load) -> bool:
        """Record a load, and say whether it is new to this plug-in or has changed since."""
        (kind, name), record = load, plugin.record
        times = times_of(name if kind == "file" else str(on_path(name)))
        if plugin.noted.get(load) == times:
            return False
        plugin.noted[load] = times
        if kind == "file":
            if not os.path.isfile(name) or self._is_scratch(name):
                return False
            plugin.modules.setdefault(_top_module(name), set()).add(name)
            if os.path.realpath(name) in record.covered:
                return True
            name = os.path.relpath(name, record.folder)
        record.add(entry_now(kind, name, record.folder), self._copies)
        return True

    def _share_loads(self) -> None:
        """Give a plug-in all the loads of any other plug-in whose module it names.

        A process loads a module once, so the second plug-in to import it raises no event, and an
        edit to the module would not make that plug-in run again. The same goes for the data that
        such a module has read.
        """
        for plugin in self._plugins.values():
            for other in (each for each in self._plugins.values() if each is not plugin):
                named = (f for top in plugin.record.named for f in other.modules.get(top, ()))
                shares = any(os.path.realpath(file) not in plugin.record.covered for file in named)
                for load in other.noted.keys() - plugin.noted.keys() if shares else ():
                    self._note(plugin, load)
                if shares or not set(plugin.record.covered).isdisjoint(other.record.covered):
                    plugin.data.share(other.data)

    def _is_scratch(self, path: str) -> bool:
        """Whether the user's code made this file. If recorded, it would always seem edited."""
        is_temporary = path.startswith(tempfile.gettempdir() + os.sep)
        return path in self._written or (is_temporary and os.stat(path).st_ctime >= self._began)


def _caller() -> str:
    """The file of the code that raised an event, passing over calls in the standard library."""
    frame: Any = sys._getframe(2)
    while frame and _is_standard(frame.f_code.co_filename):
        frame = frame.f_back
    return frame.f_code.co_filename if frame else ""


def _linked() -> set[str]:
    """The shared libraries in this process. Only Linux lists them."""
    with suppress(OSError), open("/proc/self/maps", errors="replace") as maps:
        return set(re.findall(r" (/.*\.so[\d.]*)$", maps.read(), re.MULTILINE))
    return set()


def _is_standard(path: str) -> bool:
    return path.startswith(_STANDARD) and not site_module(path)


def _is_known(path: str, record: LoadRecord) -> bool:
    """Whether a file needs no entry: it is Python's, ours, the system's or a recorded library's."""
    stems = (stem + ending for stem in record.library_stems for ending in (os.sep, "."))
    return _is_standard(path) or path.startswith((OWN_CODE_PREFIX, *stems)) or is_system_file(path)


def _started(command: Any, folder: Any) -> Iterator[_Load]:
    words = list(map(os.fsdecode, command if isinstance(command, list | tuple) else [command]))
    place = Path(os.fsdecode(folder or ".")).absolute()
    files, libraries = reached_code(words, place)
    for file in (*files, *neighbouring_code(words, place, files)):
        yield ("program", file.name) if on_path(file.name) == file else ("file", str(file))
    yield from (("library", name) for name in libraries)


def _top_module(file: str) -> str:
    path = Path(file)
    while (path.parent / "__init__.py").is_file():
        path = path.parent
    return path.name.partition(".")[0]


_watch: _Watch | None = None


def record_loads(copies: Sequence[Path] = FOLDERS) -> None:
    """Start to record what users' code loads. Only a process that stores answers need do so."""
    global _watch
    _watch = _Watch(copies)


class Watching:
    """Records in `record` what is loaded within its block, but not within an inner one."""

    def __init__(self, record: LoadRecord) -> None:
        self._record = record

    def __enter__(self) -> None:
        if _watch:
            _watch.running.append(_watch.plugin(self._record))

    def __exit__(self, *error: object) -> None:
        if _watch:
            _watch.note_linked(_watch.running.pop())


class ProgramWatch:
    """Records what one start of a program reads: the data that its words name, and what it lists.

    environment: What to start it in. Python then lists its files, through startup/sitecustomize.py.
    That list is a temporary file, in `scratch` if that is given.

    A change to one of its `neighbours` stops no job, since the program itself may write that file.
    It makes the work out of date instead.
    """

    def __init__(
        self,
        record: LoadRecord,
        neighbours: Sequence[Snapshot],
        runs_python: bool,
        scratch: Path | None,
    ) -> None:
        self._record, self._neighbours, self._began = record, neighbours, time.time()
        self._listing, self.environment = None, None
        if _watch and runs_python:
            self._listing = tempfile.NamedTemporaryFile(prefix=".", dir=scratch)  # noqa: SIM115
            startup = str(Path(__file__).with_name("startup"))
            folders = os.pathsep.join(filter(None, (startup, os.environ.get("PYTHONPATH"))))
            variables = {"PYTHONPATH": folders, "BILEVEL_REFEREE_MODULES": self._listing.name}
            self.environment = os.environ | variables

    def note(self, named_data: Iterable[Path]) -> None:
        """Call this after the program has answered, and before that answer is stored."""
        if _watch:
            listed = [("data", str(path)) for path in named_data]
            for line in self._listing.read().splitlines() if self._listing else ():
                kind, _, path = os.fsdecode(line).partition(" ")
                listed.append((kind, path))
            _watch.note_listed(self._record, listed, self._began)
            _watch.note_edited(self._record, self._neighbours)
