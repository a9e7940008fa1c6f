"""A black box in a Python file, which takes the same names as a formula file has keys."""

import ast
import inspect
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bilevel_referee.edits.snapshot import Snapshot, keep_to
from bilevel_referee.errors import NEGATE, SENSE, InputError
from bilevel_referee.plugins.isolation import Crash, call_isolated
from bilevel_referee.plugins.python_file import IMPORT_TIME_LIMIT, PluginFile, plugin_file
from bilevel_referee.problems.black_box import TIME_LIMIT, BlackBox
from bilevel_referee.problems.optimum import read_optimum
from bilevel_referee.problems.problem import Level, Point, Values
from bilevel_referee.problems.ranges import Pairs, Ranges, Refuse, read_box, read_ranges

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
    file: PluginFile
    constraints: dict[Level, _Constraints]
    warnings: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[Snapshot, ...]:
        return self.file.files

    def _call(self, level: Level, x: Point, y: Point) -> Values:
        objective, inequalities, equalities = _NAMES[level]
        own = self.constraints[level]

        def values(name: str, count: int | None) -> tuple[float, ...]:
            found = () if count is None else _evaluate(self.file, name, x, y)
            if len(found) != (count or 0):
                raise Crash(f"{name} gave {len(found)} numbers, not {count}")
            return found

        return values(objective, 1)[0], (
            *values(inequalities, own.n_inequalities),
            *(side for value in values(equalities, own.n_equalities) for side in (value, -value)),
        )


def python_black_box(
    path: Path, time_limit: float = TIME_LIMIT, depends: Iterable[Path] = (), version: str = ""
) -> PythonBlackBox:
    file = plugin_file(path, depends, version)
    try:
        found = call_isolated(partial(_inspect, file), max(time_limit, IMPORT_TIME_LIMIT))
    except Crash as crash:
        raise InputError(
            f"{path}: cannot be sized at (x0, y0): {crash.cause}; if G, g, H or h may fail "
            "there, set n_G, n_g, n_H or n_h in the file"
        ) from None
    return PythonBlackBox(
        name=path.stem, time_limit=time_limit, source=file.fingerprint, file=file, **found
    )


def _inspect(file: PluginFile) -> dict[str, Any]:
    """The fields of PythonBlackBox that only running the file can tell."""
    keep_to(file.files)
    names = vars(file.module)
    for name in ("F", "f"):
        file.function(name)
    try:
        x0, y0 = _numbers(names["x0"]), _numbers(names["y0"])
    except (KeyError, TypeError, ValueError):
        x0 = y0 = ()
    if not (x0 and y0 and all(map(math.isfinite, x0 + y0))):
        raise InputError(f"{file.path}: must set x0 and y0, each to a list of finite numbers")
    helpers = {name: why for name in "Hh" if (why := _why_no_equality(file, name))}

    def count(name: str) -> int | None:
        if name in helpers:
            return None
        if not callable(names.get(name)):
            _refuse_other_forms(file, name)
            return None
        stated = names.get(f"n_{name}")
        return len(_evaluate(file, name, x0, y0)) if stated is None else int(stated)

    upper, lower = _Constraints(count("G"), count("H")), _Constraints(count("g"), count("h"))
    cautions = tuple(
        f"{file.path.name}: the function {name} is not taken for equality constraints, since {why}"
        for name, why in helpers.items()
    )
    x_bounds, y_bounds, own_box, more = _bounds_and_boxes(file, x0, y0)
    try:
        optimum = read_optimum(names.get("optimum"))
    except InputError as error:  # An older file may use the name for something else.
        optimum = None
        more += (f"{file.path.name}: optimum: {error}. So it is not taken for the known optimum",)
    return {
        "x0": x0,
        "y0": y0,
        "n_G": len(upper),
        "n_g": len(lower),
        "constraints": {"upper": upper, "lower": lower},
        "bounds": {"upper": x_bounds, "lower": y_bounds},
        "own_box": own_box,
        "optimum": optimum,
        "warnings": (*cautions, *more, *_wishes_to_maximise(file)),
    }


def _wishes_to_maximise(file: PluginFile) -> Iterator[str]:
    for name, value in vars(file.module).items():
        says_max = isinstance(value, str) and value.lower().startswith("max")
        if SENSE.fullmatch(name) and (says_max or (value is True and "max" in name.lower())):
            yield f"{file.path.name}: we do not read {name}; {NEGATE}"


def _why_no_equality(file: PluginFile, name: str) -> str:
    """Why a function named H or h seems to be something else, such as a Hessian."""
    function = vars(file.module).get(name)
    if not callable(function) or f"n_{name}" in vars(file.module):
        return ""
    try:
        inspect.signature(function).bind("x", "y")
    except TypeError:
        return f"it cannot be called as {name}(x, y). If it is a helper, rename it"
    except ValueError:  # A compiled function may not say what it takes.
        pass
    calls = (node for node in ast.walk(ast.parse(file.source)) if isinstance(node, ast.Call))
    if any(isinstance(call.func, ast.Name) and call.func.id == name for call in calls):
        return f"the file calls it itself. If it is a helper, rename it, and if not, set n_{name}"
    return ""


def _refuse_other_forms(file: PluginFile, name: str) -> None:
    """An H or h that is a number or a matrix is data of the file's own, such as a step size."""
    value = vars(file.module).get(name)
    entries = value if isinstance(value, list | tuple) else [] if value is None else [value]
    if any(name in "Gg" or isinstance(entry, str) or callable(entry) for entry in entries):
        raise InputError(f"{file.path}: {name} must be one function {name}(x, y) that gives a list")


def _bounds_and_boxes(
    file: PluginFile, x0: Point, y0: Point
) -> tuple[Ranges, Ranges, dict[str, Ranges], tuple[str, ...]]:
    """The bounds of x and of y, the file's own boxes, and any warnings about them."""
    names, bounds, own_box, cautions = vars(file.module), {}, {}, []
    for letter, start in (("x", x0), ("y", y0)):
        name, box = f"{letter}_bounds", f"{letter}_box"
        refuse = partial(_refusal, f"{file.path}, {name}")
        bounds[letter] = read_ranges(_pairs(names.get(name), start, refuse), len(start), refuse)
        # A file written before there were boxes may use the name for something else.
        refuse = partial(_refusal, f"{file.path.name}: {box}")
        try:
            if pairs := _pairs(names.get(box), start, refuse):
                own_box[letter] = read_box(pairs, bounds[letter], refuse)
        except InputError as error:
            cautions.append(f"{error}. So it is not taken for the box")
        cautions += [
            f"{file.path.name}: {each} is read as [low, high] for each variable, but "
            f"{letter}0 fits it only as all the lows and then all the highs"
            for each in ((name, box) if letter in own_box else (name,))
            if _seems_transposed(names.get(each), start)
        ]
    return bounds["x"], bounds["y"], own_box, tuple(cautions)


def _refusal(place: str, index: int | None, cause: str) -> InputError:
    return InputError(f"{place}{'' if index is None else [index]}: {cause}")


def _pairs(stated: Any, start: Point, refuse: Refuse) -> Pairs | None:
    if stated is None:
        return None
    try:
        pairs = np.atleast_2d(np.array(stated, dtype=object))
        if pairs.shape != (len(start), 2):
            raise ValueError
        return [[None if side is None else float(side) for side in pair] for pair in pairs]
    except (TypeError, ValueError):
        cause = f"needs one [low, high] for each of {len(start)} variables, with None for no bound"
        raise refuse(None, cause) from None


def _seems_transposed(bounds: Any, start: Point) -> bool:
    """With two variables, SciPy's (lows, highs) has the same shape as our pairs."""

    def fits(pairs: Any) -> bool:
        return not any(low > v or v > high for v, (low, high) in zip(start, pairs))

    if bounds is None or len(start) != 2:
        return False
    pairs = np.array(bounds, dtype=float)  # None becomes NaN, which no value is beyond.
    return fits(pairs.T) and not fits(pairs)


def _evaluate(file: PluginFile, name: str, x: Point, y: Point) -> tuple[float, ...]:
    return _numbers(file.call(name, np.array(x), np.array(y)))


def _numbers(value: Any) -> tuple[float, ...]:
    return tuple(map(float, np.ravel(value).tolist()))
