"""Problems that can only be evaluated: a Python file, or a program.

Each evaluation runs in another process, under a time limit. One that fails in any way gives
NaN, and so an infeasible point.
"""

import math
import subprocess
import sys
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bilevel_referee.errors import InputError
from bilevel_referee.files.snapshot import Snapshot, keep_to
from bilevel_referee.files.text import to_float
from bilevel_referee.plugins.command import Command
from bilevel_referee.plugins.isolation import Crash, Worker, call_isolated, describe_exit
from bilevel_referee.plugins.python_file import IMPORT_TIME_LIMIT, PluginFile, plugin_file
from bilevel_referee.problems.problem import Evaluator, Level, Point, Problem, Values

TIME_LIMIT = 600.0
_NAMES = {"upper": ("F", "G"), "lower": ("f", "g")}


@dataclass(frozen=True, kw_only=True)
class BlackBox(Problem):
    """`source` is the fingerprint of the code and data behind it."""

    n_G: int
    n_g: int
    time_limit: float
    source: str

    @abstractmethod
    def _call(self, level: Level, x: Point, y: Point) -> Values: ...

    def n_constraints(self, level: Level) -> int:
        return self.n_G if level == "upper" else self.n_g

    def _content(self) -> object:
        return self.source, self.n_G, self.n_g, self.time_limit

    def _evaluator(self, level: Level) -> Evaluator:
        worker = Worker(partial(self._call, level), self.time_limit)
        count = self.n_constraints(level)
        causes: set[str] = set()

        def evaluate(x: Point, y: Point) -> Values:
            try:
                values = worker(x, y)
                if len(values[1]) == count:
                    return values
                cause = f"gave {len(values[1])} constraints, not {count}"
            except Crash as crash:
                cause = crash.cause
            if cause not in causes and len(causes) < 10:
                causes.add(cause)
                print(f"{self.name}, {level} level, x = {x}, y = {y}: {cause}", file=sys.stderr)
            return math.nan, (math.nan,) * count

        return evaluate


@dataclass(frozen=True, kw_only=True)
class PythonBlackBox(BlackBox):
    file: PluginFile

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.file.files

    def _call(self, level: Level, x: Point, y: Point) -> Values:
        objective = self.file.call(_NAMES[level][0], np.array(x), np.array(y))
        return _numbers(objective, exactly_one=True)[0], _constraints(self.file, level, x, y)


@dataclass(frozen=True, kw_only=True)
class ExecutableBlackBox(BlackBox):
    """`COMMAND LEVEL x… y…` prints the objective and the constraints on its last line."""

    command: Command

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.command.files

    def _call(self, level: Level, x: Point, y: Point) -> Values:
        done = subprocess.run(
            [*self.command.words, level, *map(repr, x + y)],
            cwd=self.command.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            check=False,
        )
        if done.returncode:
            raise Crash(describe_exit(done.returncode))
        last = done.stdout.decode(errors="replace").strip().rpartition("\n")[2]
        objective, *constraints = map(to_float, last.split())
        return objective, tuple(constraints)


def python_black_box(
    path: Path, time_limit: float = TIME_LIMIT, depends: Iterable[Path] = ()
) -> PythonBlackBox:
    """From a file that defines x0, y0, F and f, and perhaps G and g."""
    file = plugin_file(path, depends)
    try:
        x0, y0, n_G, n_g = call_isolated(
            partial(_inspect, file), max(time_limit, IMPORT_TIME_LIMIT)
        )
    except Crash as crash:
        raise InputError(
            f"{path}: cannot be sized at (x0, y0): {crash.cause}; "
            "if G or g may fail there, set n_G and n_g in the file"
        ) from None
    return PythonBlackBox(
        name=path.stem,
        x0=x0,
        y0=y0,
        n_G=n_G,
        n_g=n_g,
        time_limit=time_limit,
        source=file.fingerprint,
        file=file,
    )


def _inspect(file: PluginFile) -> tuple[Point, Point, int, int]:
    keep_to(file.files)
    module = file.module
    for name in ("F", "f"):
        file.function(name)
    try:
        x0, y0 = _numbers(module.x0), _numbers(module.y0)
    except (AttributeError, TypeError, ValueError):
        x0 = y0 = ()
    if not (x0 and y0 and all(map(math.isfinite, x0 + y0))):
        raise InputError(f"{file.path}: must set x0 and y0, each to a list of finite numbers")
    n_G = module.n_G if hasattr(module, "n_G") else len(_constraints(file, "upper", x0, y0))
    n_g = module.n_g if hasattr(module, "n_g") else len(_constraints(file, "lower", x0, y0))
    return x0, y0, int(n_G), int(n_g)


def _constraints(file: PluginFile, level: Level, x: Point, y: Point) -> tuple[float, ...]:
    name = _NAMES[level][1]
    if not getattr(file.module, name, None):
        return ()
    return _numbers(file.call(name, np.array(x), np.array(y)))


def _numbers(value: Any, exactly_one: bool = False) -> tuple[float, ...]:
    numbers = tuple(map(float, np.ravel(value).tolist()))
    if exactly_one and len(numbers) != 1:
        raise ValueError(f"the objective must be one number, not {len(numbers)}")
    return numbers
