"""See what a user's Python code reads outside its private folder, as by an absolute path.

Python's audit events name each file that is opened, each compiled library and each program.
"""

import os
import sys
import threading
from contextlib import suppress
from importlib.util import source_from_cache
from typing import Any

from bilevel_referee.errors import JobError
from bilevel_referee.files.paths import OWN_CODE_PREFIX, PRIVATE_PREFIX
from bilevel_referee.usercode.libraries import libraries_of, site_module
from bilevel_referee.usercode.private_folder import PrivateFolder
from bilevel_referee.usercode.programs import is_system_file, on_path

# The audit events that name a file, each with the position of that among its arguments.
_EVENTS = {"open": 0, "import": 1, "ctypes.dlopen": 0, "subprocess.Popen": 0, "os.rename": 1}
_STANDARD = os.path.dirname(os.__file__) + os.sep, "<frozen"


class PythonReads:
    """Passes them to `folder`, while `is_running` and unless our own code makes them."""

    def __init__(self, folder: PrivateFolder) -> None:
        self.is_running = False
        self._folder = folder
        self._error: JobError | None = None
        self._written: set[str] = set()
        self._busy = threading.local()
        sys.addaudithook(self._on_event)

    def raise_any_error(self) -> None:
        """An error is not raised within the user's code, which could catch it and go on."""
        if self._error:
            raise self._error

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and self.is_running and not getattr(self._busy, "value", False):
            name, caller = arguments[_EVENTS[event]], _caller()
            if isinstance(name, str | bytes | os.PathLike) and not caller.startswith(
                OWN_CODE_PREFIX
            ):
                is_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
                self._busy.value = True
                try:
                    self._note(event, os.fsdecode(name), caller, is_write or event == "os.rename")
                except JobError as error:
                    self._error = error
                finally:
                    self._busy.value = False

    def _note(self, event: str, name: str, caller: str, is_write: bool) -> None:
        if event == "subprocess.Popen" and os.sep not in name:
            if on_path(name):
                self._folder.note("program", name)
            return
        if name.endswith(".pyc") and not is_write:
            with suppress(ValueError):
                name = source_from_cache(name)
        if module := site_module(name):
            # A library's own imports are among its requirements, which are recorded already.
            for library in () if site_module(caller) else libraries_of(module):
                self._folder.note("library", library)
            return
        if _is_standard(name) or name.startswith(OWN_CODE_PREFIX):
            return
        path = os.path.realpath(name)
        if PRIVATE_PREFIX in path or site_module(path) or is_system_file(path):
            return
        if is_write:
            self._written.add(path)
            self._folder.note_written(path)
        elif path not in self._written:
            self._folder.note_opened(path)


def _caller() -> str:
    """The file of the code that raised an event, passing over calls in the standard library."""
    frame: Any = sys._getframe(1).f_back
    while frame and _is_standard(frame.f_code.co_filename):
        frame = frame.f_back
    return frame.f_code.co_filename if frame else ""


def _is_standard(path: str) -> bool:
    return path.startswith(_STANDARD) and not site_module(path)
