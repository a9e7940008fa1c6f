"""Turn what a user wrote for a method into a Method, and refuse what could not run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.files.paths import user_path
from bilevel_referee.methods.counting import Solve
from bilevel_referee.methods.installed import check_libraries
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.registry import BUILTINS, OPTION_RANGES, Builtin
from bilevel_referee.methods.subproblem import POSITIONAL, asked_for
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.noise import NO_NOISE, Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.usercode.depends import read_depends
from bilevel_referee.usercode.isolation import IMPORT_TIME_LIMIT, Crash, call_isolated, silenced
from bilevel_referee.usercode.python_file import PluginFile, plugin_file
from bilevel_referee.usercode.snapshot import snapshot

MethodSpec = str | Solve | Mapping[str, Any]
BUDGET_KEYS = "lower_per_variable", "lower_per_solve"
_KEYS = ("method", "options", *BUDGET_KEYS, "label", "depends", "version")


def find_method(
    spec: MethodSpec,
    folder: Path = Path(),
    lower_per_variable: int | None = None,
    lower_per_solve: int | None = None,
) -> Method:
    """From a name, `FILE.py:FUNCTION`, a function, or a mapping with one of these as `method`.

    The last two arguments give its budget, unless the mapping does.
    """
    entry: dict[str, Any] = dict(spec) if isinstance(spec, Mapping) else {"method": spec}
    for key in entry.keys() - set(_KEYS):
        raise InputError(f"unknown key '{key}'; {nearest(key, _KEYS)}")
    name, options = entry.get("method", ""), dict(entry.get("options", {}))
    if entry.keys() & BUDGET_KEYS:
        lower_per_variable, lower_per_solve = map(entry.get, BUDGET_KEYS)
    per_variable, per_solve = checked_budget(lower_per_variable, lower_per_solve)
    label, version = entry.get("label", ""), str(entry.get("version", ""))
    method = Method("", options, label=label, version=version)
    method = replace(method, lower_per_variable=per_variable, lower_per_solve=per_solve)
    if callable(name):
        method = replace(method, function=name, names=tuple(asked_for(name, options)))
        return replace(method, name=getattr(name, "__name__", "function"))
    if name in BUILTINS:
        depends = tuple(map(snapshot, read_depends(entry.get("depends", ()), folder).paths))
        options = _own_options(BUILTINS[name], name, options)
        method = replace(method, name=name, options=options, depends=depends)
        _check_library(method)
        return method
    if ".py" not in name:
        raise InputError(f"unknown method '{name}'; {nearest(name, BUILTINS)}")
    file, function = find_function(name, folder, entry.get("depends", ()))
    names = file.check(function, POSITIONAL, options, partial(asked_for, options=options))
    return replace(method, name=function, file=file, names=names)


def checked_budget(per_variable: Any, per_solve: Any) -> tuple[int | None, int | None]:
    if per_variable is not None and per_solve is not None:
        raise InputError("state lower_per_variable or lower_per_solve, and not both")
    for key, value in zip(BUDGET_KEYS, (per_variable, per_solve)):
        if value is not None and int(value) < 1:
            raise InputError(f"{key} must be at least 1, found {int(value)}")
    return per_variable and int(per_variable), per_solve and int(per_solve)


def find_function(
    text: str, folder: Path, depends: Iterable[str], version: str = ""
) -> tuple[PluginFile, str]:
    path, _, function = text.rpartition(":")
    if not path.endswith(".py"):
        raise InputError(f"write '{text}' as FILE.py:FUNCTION")
    file = plugin_file(user_path(path, folder), read_depends(depends, folder), version, folder)
    return file, function


def check_size(name: str, most: int, variables: int, problem: Problem) -> None:
    if variables > most:
        raise InputError(
            f"{name} cannot work on more than {most:,} variables, and would have {variables:,} on "
            f"{problem.name}. lbfgs can, best of all with a grad_f (docs/learning.md)"
        )


def check_fit(method: Method, problem: Problem, noise: Noise = NO_NOISE) -> None:
    """`noise` is what it would see as a solver's lower method."""
    if method.builtin:
        check_size(method.name, method.builtin.most_variables, problem.n_y, problem)
    if method.needs_formulas and problem.stochastic:
        raise InputError(
            f"{method.name} needs formulas, but {problem.name} is stochastic: it is known only by "
            "its draws, so no claim on it can be proved. Use global"
        )
    if method.needs_formulas and noise.f:
        raise InputError(
            f"{method.name} reads the formulas, and so would see none of the noise in f. Under "
            "`noise` it can be a referee, but no solver's lower method"
        )
    if method.is_exact and not problem.has_own_solver:
        raise InputError(
            f"exact is an application's own solver, and {problem.name} has none. In a panel, list "
            "another referee beside it for such problems"
        )
    if method.needs_formulas and not isinstance(problem, FormulaProblem):
        raise InputError(
            f"{method.name} needs formulas, but {problem.name} is a black box; global needs none"
        )


def _own_options(builtin: Builtin, name: str, options: dict[str, Any]) -> dict[str, Any]:
    checked = {}
    for key, value in options.items():
        if key in builtin.options:
            value = _own_option(key, value)
        elif not builtin.passes_options:
            raise InputError(f"{name} has no option '{key}'; {nearest(key, builtin.options)}")
        checked[key] = value
    steps = {**builtin.options, **checked}
    if "radius_init" in builtin.options and steps["radius_min"] > steps["radius_init"]:
        raise InputError("radius_min must not be above radius_init")
    return checked


def _own_option(key: str, value: object) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 < value < math.inf):
        raise InputError(f"the option {key} must be a positive number, found {value!r}")
    low, high = OPTION_RANGES.get(key, (0, math.inf))
    if not low <= value <= high or (key == "population" and value % 1):
        kind = "a whole number" if key == "population" else "a number"
        raise InputError(f"the option {key} must be {kind} from {low} to {high}, found {value!r}")
    return float(value)


def _check_library(method: Method) -> None:
    """See that the library is there, and that it takes the options."""
    builtin = BUILTINS[method.name]
    check_libraries(method.name, builtin.libraries)
    passed = {key: value for key, value in method.options.items() if key not in builtin.options}
    if not passed:
        return
    module = method.module()

    def ask(options: dict[str, Any]) -> None:
        with silenced():
            module.check_options(options)

    def accepts(options: dict[str, Any]) -> bool:
        try:
            # In another process, since a library may abort.
            call_isolated(partial(ask, options), IMPORT_TIME_LIMIT)
        except Crash:
            return False
        return True

    # They are tried together, since one may need another.
    if not accepts(passed):
        at_fault = [k for k in passed if accepts({o: v for o, v in passed.items() if o != k})]
        at_fault = at_fault or [key for key in passed if not accepts({key: passed[key]})]
        listed = " with ".join(f"'{key}: {passed[key]}'" for key in at_fault or passed)
        raise InputError(f"{method.name} refuses the option {listed}")
