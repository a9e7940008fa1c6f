"""Run a user's Python file as a module, which can import the files beside it.

One process may hold two such files, as a solver's upper and lower methods are. Each has its own
private folder, so Python's modules and its search path are swapped as the two take turns.
"""

import sys
import traceback
from contextlib import chdir, redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType

from bilevel_referee.errors import InputError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import OWN_CODE_PREFIX
from bilevel_referee.usercode.libraries import site_module
from bilevel_referee.usercode.mirror import without_mirror
from bilevel_referee.usercode.private_folder import PrivateFolder
from bilevel_referee.usercode.python_reads import PythonReads

# A pool that does not fork imports the module by its name in each child, and finds this.
_STAND_IN = """__file__ = {file!r}
with open(__file__, "rb") as _file:
    exec(compile(_file.read(), __file__, "exec"))
"""

# Those whose code is running, the innermost last, and the one whose modules Python has now.
_running: list["UsersModule"] = []
_current: "UsersModule | None" = None


class UsersModule:
    """Call its functions within `with`, in the folder `cwd`. With no `folder` it runs in place."""

    def __init__(self, path: Path, folder: PrivateFolder | None) -> None:
        file = folder.inside(path) if folder else path
        self.module = ModuleType(f"plugin_{digest(str(path))}")
        self.module.__file__ = str(file)
        self.cwd = folder.cwd if folder else Path()
        self._path, self._reads = path, PythonReads(folder) if folder else None
        # Its own modules lie under this.
        self._root = f"{folder.top if folder and file != path else path.parent}/"
        self._modules, self._search_path = {self.module.__name__: self.module}, [str(file.parent)]
        self._other_modules: set[str] = set()
        self._other_path: list[str] = []
        if folder:
            stand_in = folder.ours / f"{self.module.__name__}.py"
            stand_in.write_text(_STAND_IN.format(file=str(file)))
            self._search_path.append(str(folder.ours))

    def __enter__(self) -> None:
        _running.append(self)
        self._take_turn()

    def __exit__(self, *error: object) -> None:
        global _current
        _running.pop()
        if self._reads:
            self._reads.is_running = False
        if _running:
            _running[-1]._take_turn()
        elif not self._reads:  # It ran in the caller's process, whose search path is its own.
            self._step_back()
            _current = None
        if self._reads:
            self._reads.raise_any_error()

    def _take_turn(self) -> None:
        global _current
        if _current is not self:
            if _current:
                _current._step_back()
            _current, self._other_modules, self._other_path = self, set(sys.modules), sys.path[:]
            sys.modules.update(self._modules)
            sys.path[:0] = self._search_path
        if self._reads:
            self._reads.is_running = True

    def _step_back(self) -> None:
        new = sys.modules.keys() - self._other_modules
        self._modules = {name: sys.modules.pop(name) for name in new if self._owns(name)}
        self._search_path = [each for each in sys.path if each not in self._other_path]
        sys.path[:] = [each for each in sys.path if each in self._other_path]
        for each in self._search_path:
            if not str(each).startswith("/"):  # For the next file it leads to another folder.
                sys.path_importer_cache.pop(each, None)
        if self._reads:
            self._reads.is_running = False

    def _owns(self, name: str) -> bool:
        names = getattr(sys.modules[name], "__dict__", {})
        place = str(names.get("__file__") or next(iter(names.get("__path__") or [""]), ""))
        is_installed = site_module(place) or place.startswith(OWN_CODE_PREFIX)
        return place.startswith(self._root) and not is_installed

    def execute(self, source: bytes) -> None:
        path = self._path
        # Python's bytecode cache misses an edit that keeps a file's size within one second.
        was, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            # Standard output may be carrying verdicts.
            with chdir(self.cwd), redirect_stdout(sys.stderr):
                start = Path.cwd()
                exec(compile(source, path, "exec"), vars(self.module))
                if Path.cwd() != start:
                    self.cwd = Path.cwd()
        except SyntaxError as error:
            cause = f"{error.filename}, line {error.lineno}: {error.msg}"
            raise InputError(without_mirror(cause)) from None
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
            cause = without_mirror(f"{type(error).__name__}: {error}")
            raise InputError(f"{path}{''.join(lines[-1:])}: fails on import: {cause}") from None
        finally:
            sys.dont_write_bytecode = was


@cache
def imported(path: Path, source: bytes, folder: PrivateFolder | None) -> UsersModule:
    """A file is run once in each private folder."""
    module = UsersModule(path, folder)
    with module:
        module.execute(source)
    return module
