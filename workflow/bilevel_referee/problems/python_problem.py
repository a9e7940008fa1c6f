"""A black box in a Python file, which takes the same names as a formula file has keys."""

import inspect
import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bilevel_referee.errors import BlackBoxError, InputError
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.writing import read_json, to_json, write_if_changed
from bilevel_referee.points import as_point
from bilevel_referee.problems.black_box import TIME_LIMIT, BlackBox
from bilevel_referee.problems.black_box_process import AnyLevel, Runner
from bilevel_referee.problems.integers import whole_start
from bilevel_referee.problems.problem import Level, Point
from bilevel_referee.problems.python_names import Names
from bilevel_referee.problems.python_settings import (
    bounds_and_boxes,
    gradient_settings,
    integer_in,
    other_settings,
    seed_takers,
)
from bilevel_referee.usercode.depends import NOTHING, Depends
from bilevel_referee.usercode.isolation import IMPORT_TIME_LIMIT, Crash, call_isolated
from bilevel_referee.usercode.named_files import reached_in_place, text_of
from bilevel_referee.usercode.private_folder import Workdir
from bilevel_referee.usercode.python_file import PluginFile, plugin_file
from bilevel_referee.usercode.snapshot import Snapshot, keep_to

# Each level's objective, inequalities and equalities.
_NAMES = {"upper": ("F", "G", "H"), "lower": ("f", "g", "h")}


@dataclass(frozen=True)
class _Constraints:
    """One level's, in the order of a formula file: inequalities, and then equalities.

    n_inequalities, n_equalities: How many values each function gives, or None if there is none.
    """

    n_inequalities: int | None
    n_equalities: int | None

    def __len__(self) -> int:
        return (self.n_inequalities or 0) + 2 * (self.n_equalities or 0)


@dataclass(frozen=True, kw_only=True)
class PythonBlackBox(BlackBox):
    """take_seed: The names of the functions that are given the seed."""

    file: PluginFile
    constraints: dict[Level, _Constraints]
    take_seed: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.file.files

    @property
    def has_equalities(self) -> bool:
        return any(own.n_equalities for own in self.constraints.values())

    def runner(self, level: Level) -> Runner:
        return _PythonRunner(self, level)

    def remember_sizes(self) -> None:
        sizes = {
            name: count
            for level, own in self.constraints.items()
            for name, count in zip(_NAMES[level][1:], (own.n_inequalities, own.n_equalities))
            if count is not None
        }
        if sizes:
            write_if_changed(_sizes_file(self.file), to_json(sizes))


class _PythonRunner(Runner):
    imports_code = True

    def __init__(self, box: PythonBlackBox, level: Level) -> None:
        self._box, self.workplace = box, box.file.workplace
        own = box.constraints[level]
        counts = zip(_NAMES[level], (1, own.n_inequalities, own.n_equalities))
        self._counts = {name: count for name, count in counts if count is not None}

    def start(self, level: AnyLevel, x: Point, y: Point) -> None:
        if "numpy.random" in sys.modules:
            np.random.seed()  # Or unseeded data would seem fixed to all that this job forks.
        # A pool that does not fork would run our caller's script again, in each of its children.
        sys.modules["__main__"] = ModuleType("__main__")
        self._imported = self._box.file.imported()

    def evaluate(self, level: AnyLevel, x: Point, y: Point) -> tuple[float, ...]:
        y, seed = self._box.without_seed(y)
        with self._imported:
            if level == "gradient":
                return self._call("grad_f", len(y), seed, x, y)
            if level == "convexity":
                return self._call("strong_convexity", 1, seed, x)
            numbers: list[float] = []
            for name, count in self._counts.items():
                found = self._call(name, count, seed, x, y)
                numbers += [s for v in found for s in (v, -v)] if name in "Hh" else found
        return tuple(numbers)

    def _call(self, name: str, count: int, seed: int | None, *points: Point) -> Point:
        os.chdir(self._imported.cwd)  # The last call may have moved elsewhere.
        named = {"seed": seed} if name in self._box.take_seed else {}
        value = getattr(self._imported.module, name)(*map(np.array, points), **named)
        found = _values(self._box.file, name, value)
        if len(found) != count:
            raise Crash(f"{name} gave {len(found)} numbers, not {count}")
        return found


def python_black_box(
    path: Path,
    time_limit: float = TIME_LIMIT,
    depends: Depends = NOTHING,
    version: str = "",
    folder: Path = Path(),
    **settings: Any,
) -> PythonBlackBox:
    """`settings` may have `workdir` and `strict_bounds`, which override the file's own."""
    plain = plugin_file(path, depends, version, folder)

    def under(workdir: Workdir) -> PluginFile:
        workplace = plain.workplace
        if workdir == "shared":
            texts = [text_of(Path(source.path)) for source in workplace.sources]
            named = reached_in_place(texts, folder, [workplace.own, plain.path.parent])
            workplace = replace(workplace, is_shared=True, named_in_place=named)
        elif workdir == "private":
            copied = tuple(each.absolute() for each in depends.paths)
            workplace = replace(workplace, own=folder.absolute(), always_copied=copied)
        return replace(plain, workplace=workplace)

    file, sizes = under(settings.get("workdir")), _known_sizes(plain)
    try:
        limit = max(time_limit, IMPORT_TIME_LIMIT)
        found = call_isolated(lambda: _inspect(file, sizes), limit, [file.workplace]) | settings
    except Crash as crash:
        raise InputError(
            f"{path}: cannot be sized at (x0, y0): {crash.cause}; if G, g, H or h may fail "
            "there, set n_G, n_g, n_H or n_h in the file"
        ) from None
    found |= {"file": under(found["workdir"]), "source": file.fingerprint}
    return PythonBlackBox(name=path.stem, time_limit=time_limit, **found)


def _sizes_file(file: PluginFile) -> Path:
    return CACHE / "sizes" / f"{file.fingerprint}.json"


def _known_sizes(file: PluginFile) -> dict[str, int]:
    """How many values G, H, g and h give, if a job has stored that. To ask would cost each plan."""
    try:
        return read_json(_sizes_file(file))
    except InputError:
        return {}


def _inspect(file: PluginFile, sizes: Mapping[str, int]) -> dict[str, Any]:
    """The fields of PythonBlackBox that only running the file can tell."""
    keep_to(file.files)
    names = Names(file)
    for name in ("F", "f"):
        file.function(name)
    try:
        x0, y0 = _numbers(names.values["x0"]), _numbers(names.values["y0"])
    except (KeyError, TypeError, ValueError):
        x0 = y0 = ()
    if not (x0 and y0 and all(map(math.isfinite, x0 + y0))):
        raise InputError(f"{file.path}: must set x0 and y0, each to a list of finite numbers")
    names.refuse_near_misses()
    x_bounds, y_bounds, own_box = bounds_and_boxes(names, x0, y0)
    integer = integer_in(names, {"x": x_bounds, "y": y_bounds})
    x0 = whole_start(x0, x_bounds, integer["x"]) if "x" in integer else x0
    y0 = whole_start(y0, y_bounds, integer["y"]) if "y" in integer else y0
    take_seed = seed_takers(names)

    def count(name: str) -> int | None:
        if not _gives_constraints(names, name, take_seed):
            return None
        if (stated := names.values.get(f"n_{name}", sizes.get(name))) is not None:
            return int(stated)
        named = {"seed": 1} if name in take_seed else {}
        return len(_values(file, name, file.call(name, np.array(x0), np.array(y0), **named)))

    upper, lower = _Constraints(count("G"), count("H")), _Constraints(count("g"), count("h"))
    return {
        **other_settings(names),
        **gradient_settings(names, take_seed),
        "x0": x0,
        "y0": y0,
        "n_G": len(upper),
        "n_g": len(lower),
        "constraints": {"upper": upper, "lower": lower},
        "bounds": {"upper": x_bounds, "lower": y_bounds},
        "own_box": own_box,
        "integer": integer,
        "take_seed": take_seed,
        "seeded": tuple(level for level, own in _NAMES.items() if set(own) & set(take_seed)),
    }


def _gives_constraints(names: Names, name: str, take_seed: Sequence[str]) -> bool:
    """Whether G, g, H or h is for us, and no Hessian, step size or gravity of the file's own."""
    value = names.get(name)
    if not callable(value):
        entries = value if isinstance(value, list | tuple) else [value]
        cause = f"{name} must be one function {name}(x, y) that gives a list"
        if any(isinstance(entry, str) or callable(entry) for entry in entries):
            raise names.refusal(name, cause)
        if name in "Gg" and entries is value:
            names.refuse_unless_own(name, cause)
        return False
    if name in "Gg" or f"n_{name}" in names.values:
        return True
    try:
        given = inspect.signature(value).bind(
            "x", "y", **({"seed": 1} if name in take_seed else {})
        )
    except TypeError:
        if not names.is_read(name):
            raise names.refusal(name, f"cannot be called as {name}(x, y)") from None
        return False
    except ValueError:  # A compiled function may not say what it takes.
        return True
    if not names.is_called(name):
        return True
    if list(given.arguments)[:2] in (["x", "y"], _first_parameters(names.get("f"))):
        cause = "the file calls it itself, so it may be a helper. If it gives equality constraints"
        raise names.refusal(name, f"{cause}, set n_{name} to their number")
    return False


def _first_parameters(function: Any) -> list[str]:
    return list(inspect.signature(function).parameters)[:2] if inspect.isfunction(function) else []


def _values(file: PluginFile, name: str, value: Any) -> Point:
    """What the function of that name has returned, as numbers."""
    if isinstance(value, float):  # These two cases are the usual ones, and NumPy is slow for them.
        return (float(value),)
    if type(value) in (list, tuple) and all(isinstance(entry, float) for entry in value):
        return as_point(value)
    if name == "grad_f":
        return as_point(np.asarray(value, dtype=float).ravel())
    entries = value if isinstance(value, list | tuple) else [value]
    if name in "GgHh" and any(np.asarray(entry).dtype == bool for entry in entries):
        raise BlackBoxError(
            f"{file.path}: {name} gave True or False, where a constraint is a number that must be "
            + ("0. Write a == b as a - b" if name in "Hh" else "≤ 0. Write a >= b as b - a")
        )
    return _numbers(value)


def _numbers(value: Any) -> tuple[float, ...]:
    return tuple(map(float, np.ravel(value).tolist()))
