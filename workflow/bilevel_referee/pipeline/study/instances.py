"""The `instances` of a configuration, as problems."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError, located
from bilevel_referee.files.document import Document, Keys
from bilevel_referee.files.paths import user_path
from bilevel_referee.migrations.unrecorded_reads import retire_unrecorded
from bilevel_referee.problems.black_box import TIME_LIMIT
from bilevel_referee.problems.catalogue import SETS, file_of, find_problem, set_members
from bilevel_referee.problems.command_outputs import Outputs, read_outputs
from bilevel_referee.problems.command_problem import ExecutableBlackBox, seeded_levels, source_of
from bilevel_referee.problems.optimum import read_optimum
from bilevel_referee.problems.problem import LEVELS, Problem
from bilevel_referee.problems.python_problem import python_black_box
from bilevel_referee.problems.ranges import Refuse, as_floats, own_box_of, read_ranges
from bilevel_referee.problems.starts import perturbed
from bilevel_referee.usercode.command import read_command
from bilevel_referee.usercode.depends import read_depends

# The keys of a black box's entry that go with `python`. Its file gives the others.
_PYTHON_KEYS = {
    *("python", "name", "time_limit", "depends", "version"),
    *("optimum", "eps_obj_scale", "workdir", "strict_bounds"),
}


class Instances:
    """Loads each problem once, however many studies name it."""

    def __init__(self, document: Document, folder: Path) -> None:
        self._document = document
        self._folder = folder
        self._loaded: dict[str, Problem] = {}

    def read(
        self, keys: Keys, entries: str | list[Any], starts: dict[str, Any]
    ) -> tuple[list[Problem], dict[str, Path]]:
        """The problems, and by name the file of each that has one.

        `starts` has the keys of `perturbed_starts`.
        """
        found: dict[str, Problem] = {}
        files: dict[str, Path] = {}
        for index, entry in enumerate([entries] if isinstance(entries, str) else entries):
            place = keys if isinstance(entries, str) else (*keys, index)
            with located(self._document.place(*place)):
                for member in _members(entry):
                    for problem in self._starts_of(member, starts):
                        if problem.name in found:
                            raise InputError(f"two instances have the name {problem.name}")
                        found[problem.name] = problem
                        name = member if isinstance(member, str) else member.get("python")
                        if name and (file := file_of(name, self._folder)):
                            files[problem.name] = file
        return list(found.values()), files

    def _starts_of(self, entry: str | dict[str, Any], starts: dict[str, Any]) -> list[Problem]:
        is_new = repr(entry) not in self._loaded
        instances = _with_starts(self._load(entry), **starts)
        if is_new and retire_unrecorded(instances):
            del self._loaded[repr(entry)]
            return _with_starts(self._load(entry), **starts)
        return instances

    def _load(self, entry: str | dict[str, Any]) -> Problem:
        key = repr(entry)
        if key not in self._loaded:
            if isinstance(entry, str):
                self._loaded[key] = find_problem(entry, self._folder)
            else:
                problem = _black_box(entry, self._folder)
                with located("optimum"):
                    optimum = read_optimum(entry.get("optimum")) or problem.optimum
                scale = float(entry.get("eps_obj_scale", 0)) or problem.stated_scale
                self._loaded[key] = replace(problem, optimum=optimum, stated_scale=scale)
        return self._loaded[key]


def count_instances(entries: str | list[Any], starts: dict[str, Any]) -> int:
    """As many as `Instances.read` would give, without reading any."""
    count = int(starts.get("count", 0))
    copies = count + 1 if starts.get("keep_original", True) or not count else count
    listed = [entries] if isinstance(entries, str) else entries
    return copies * sum(len(_members(entry)) for entry in listed)


def _members(entry: str | dict[str, Any]) -> Sequence[str | dict[str, Any]]:
    return set_members(entry) if isinstance(entry, str) and entry in SETS else [entry]


def _with_starts(
    problem: Problem, count: int = 0, radius: float = 0.5, seed: int = 0, keep_original: bool = True
) -> list[Problem]:
    others = [perturbed(problem, number, radius, seed) for number in range(1, int(count) + 1)]
    return [problem, *others] if keep_original or not others else others


def _black_box(entry: dict[str, Any], folder: Path) -> Problem:
    depends = read_depends(entry.get("depends", ()), folder)
    time_limit = float(entry.get("time_limit", TIME_LIMIT))
    version = str(entry.get("version", ""))
    settings = {key: entry[key] for key in entry.keys() & {"workdir", "strict_bounds"}}
    if "python" in entry:
        for key in sorted(entry.keys() - _PYTHON_KEYS):
            raise InputError(f"'{key}' does not go with 'python', whose file gives the problem")
        path = user_path(entry["python"], folder)
        problem = python_black_box(path, time_limit, depends, version, folder, **settings)
        return replace(problem, name=entry.get("name", problem.name))
    for key in ("command", "name", "x0", "y0"):
        if key not in entry:
            raise InputError(f"the key '{key}' is missing")
    text, given = entry["command"], entry.get("input", "arguments")
    read = partial(
        read_command, folder=folder, depends=depends, version=version, workdir=entry.get("workdir")
    )
    if tells_level := not isinstance(text, dict):
        commands = dict.fromkeys(LEVELS, read(text))
    else:
        commands = {level: read(text[level]) for level in LEVELS}
    x_bounds, y_bounds = (
        as_floats(read_ranges(entry.get(key), len(entry[start]), _refusal(key)))
        for key, start in (("x_bounds", "x0"), ("y_bounds", "y0"))
    )
    stated = {key: entry[key] for key in entry if key[1:] in ("_bounds", "_box")}
    outputs = read_outputs(entry["outputs"]) if "outputs" in entry else {}
    return ExecutableBlackBox(
        name=entry["name"],
        x0=tuple(map(float, entry["x0"])),
        y0=tuple(map(float, entry["y0"])),
        n_G=_n_constraints(entry, "n_G", outputs.get("upper")),
        n_g=_n_constraints(entry, "n_g", outputs.get("lower")),
        time_limit=time_limit,
        source=source_of(commands, given, tells_level, outputs),
        stated=stated,
        bounds={"upper": x_bounds, "lower": y_bounds},
        own_box=own_box_of(entry, x_bounds, y_bounds, _refusal),
        commands=commands,
        input=given,
        tells_level=tells_level,
        outputs=outputs,
        workdir=entry.get("workdir"),
        strict_bounds=settings.get("strict_bounds", False),
        seeded=seeded_levels(commands, given, entry.get("stochastic", False)),
    ).with_integer(entry, _refusal)


def _n_constraints(entry: dict[str, Any], key: str, outputs: Outputs | None) -> int:
    named = outputs.n_constraints if outputs else 0
    if outputs and entry.get(key, named) != named:
        raise InputError(f"{key} is {entry[key]}, but `outputs` names {named}. Leave {key} out")
    return int(entry.get(key, named))


def _refusal(key: str) -> Refuse:
    """The entry's own place is put before the message later."""
    return lambda index, cause: InputError(f"{key}{'' if index is None else [index + 1]}: {cause}")
