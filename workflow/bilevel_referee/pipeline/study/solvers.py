"""The `solvers` of a configuration: solvers that we run, and logs made elsewhere."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bilevel_referee.defaults import Rules
from bilevel_referee.errors import InputError, located, nearest
from bilevel_referee.files.document import Document
from bilevel_referee.logs.layout import Layout, read_layout
from bilevel_referee.logs.runs import RunSelector
from bilevel_referee.methods.lookup import checked_budget, find_function, find_method
from bilevel_referee.pipeline.external.pack_file import find_pack
from bilevel_referee.pipeline.external.packed_solver import PackedSolver, read_packed
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.refusals import check_pack_budget
from bilevel_referee.solvers.algorithm import Algorithm
from bilevel_referee.solvers.builtin_algorithm import ALGORITHMS, OWN_BUDGET, BuiltinAlgorithm
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import PLACEHOLDERS, Program
from bilevel_referee.solvers.run import Budget
from bilevel_referee.solvers.solver import Solver
from bilevel_referee.usercode.command import check_placeholders, fill, read_command
from bilevel_referee.usercode.depends import read_depends
from bilevel_referee.usercode.relay import LimitExcludingBlackBox

RUN_TIME_LIMIT = LimitExcludingBlackBox(3600)


@dataclass(frozen=True)
class LogFiles:
    """Logs whose paths from `folder` follow a pattern."""

    pattern: str
    folder: Path
    layout: Layout

    def name(self, problem: Problem, seed: int) -> str:
        return fill(self.pattern, {"instance": problem.name, "seed": seed})

    def selector(self, seed: int | None, seeds: list[int], problems: list[Problem]) -> RunSelector:
        """What the path does not tell apart is left to the file's own columns."""
        by_instance, by_seed = (name in self.pattern for name in ("{instance}", "{seed}"))
        return RunSelector(
            seed=None if by_seed else seed,
            among_instances=len(problems) > 1 and not by_instance,
            among_seeds=len(seeds) > 1 and not by_seed,
            instance_in_path=len(problems) > 1 and by_instance,
        )

    def describe(self) -> dict[str, Any]:
        return {"logs": self.pattern, **self.layout.describe()}


@dataclass(frozen=True)
class Logs:
    """A solver that is known by its logs. `missing` says what a missing one means.

    budget: The configuration's, or else the default.
    cut: Whether rows past the budget are left out.
    cut_is_stated: If it is not, `cut` follows each study's preset.
    """

    origin: LogFiles | PackedSolver
    missing: str
    budget: Budget
    budget_is_stated: bool
    cut: bool
    cut_is_stated: bool

    def describe(self) -> dict[str, Any]:
        over_budget = "cut" if self.cut else "keep"
        return {**self.origin.describe(), "missing": self.missing, "over_budget": over_budget}


@dataclass(frozen=True)
class NamedSolver:
    """A solver as the configuration lists it.

    style: Its position in that list, which picks its colour and marker.
    place: The file and the line that define it, for messages.
    """

    name: str
    label: str
    style: int
    place: str
    source: Solver | Logs
    time_limit: float

    def under(self, defaults: Rules) -> "NamedSolver":
        """This solver, with the settings that it leaves out taken from a study's defaults."""
        source = self.source
        if isinstance(source, Logs) and not source.cut_is_stated:
            source = replace(source, cut=defaults.over_budget == "cut")
        elif isinstance(source, Nested) and source.eps_feas is None:
            source = replace(source, eps_feas=defaults.eps_feas)
        return replace(self, source=source)

    def check_fit(self, problems: list[Problem], noise: Noise) -> None:
        source = self.source
        with located(self.place):
            if isinstance(source, Solver):
                for problem in problems:
                    source.check_fit(problem, noise)
            elif isinstance(source.origin, PackedSolver):
                source.origin.check_noise(noise)
                for problem in problems:
                    check_pack_budget(source.origin.budget, source.budget, problem)


def read_budget(document: Document) -> Budget:
    budget = Budget(**{key: int(value) for key, value in document.data.get("budget", {}).items()})
    with located(document.place("budget")):
        checked_budget(budget.lower_per_variable, budget.lower_per_solve)
    return budget


def read_solvers(document: Document, folder: Path) -> dict[str, NamedSolver]:
    default_limit = document.data.get("time_limit", {}).get("run")
    solvers: dict[str, NamedSolver] = {}
    for style, (name, entry) in enumerate(document.data["solvers"].items()):
        label = str(entry.get("label", name))
        for other in solvers.values():
            if other.label == label:
                cause = f"the solver '{other.name}' has the label '{label}' too"
                raise document.error(("solvers", name), cause)
        source = _source(_Definition(document, name, folder))
        stated = entry.get("time_limit", default_limit)
        time_limit = float(stated) if stated else RUN_TIME_LIMIT
        place = document.place("solvers", name)
        solvers[name] = NamedSolver(name, label, style, place, source, time_limit)
    return solvers


@dataclass(frozen=True)
class _Definition:
    """One entry under `solvers`, and the folder that its paths are relative to."""

    document: Document
    name: str
    folder: Path

    @property
    def entry(self) -> dict[str, Any]:
        entry: dict[str, Any] = self.document.data["solvers"][self.name]
        return entry

    @property
    def version(self) -> str:
        return str(self.entry.get("version", ""))

    def at(self, key: str) -> AbstractContextManager[None]:
        """Errors raised within name the place of this key."""
        return located(self.document.place("solvers", self.name, key))


def _logs(definition: _Definition) -> Logs:
    entry = definition.entry
    with definition.at("logs"):
        check_placeholders(entry["logs"], ("instance", "seed"))
    with definition.at("columns"):
        layout = read_layout(entry.get("columns"), entry.get("counts", "cumulative"))
    return _made_elsewhere(definition, LogFiles(entry["logs"], definition.folder, layout))


def _packed(definition: _Definition) -> Logs:
    name, solver = definition.entry["pack"], str(definition.entry.get("solver", definition.name))
    with definition.at("pack"):
        path = find_pack(name, definition.folder)
        origin = read_packed(name, path, solver)
    return _made_elsewhere(definition, origin)


def _made_elsewhere(definition: _Definition, origin: LogFiles | PackedSolver) -> Logs:
    entry, document = definition.entry, definition.document
    over_budget, missing = entry.get("over_budget"), entry.get("missing", "error")
    return Logs(
        origin,
        missing,
        read_budget(document),
        budget_is_stated=over_budget == "cut" or bool(document.data.get("budget")),
        cut=over_budget != "keep",
        cut_is_stated=bool(over_budget),
    )


def _program(definition: _Definition) -> Program:
    entry, folder = definition.entry, definition.folder
    with definition.at("depends"):
        depends = read_depends(entry.get("depends", ()), folder)
    with definition.at("command"):
        command = read_command(entry["command"], folder, depends, definition.version)
        check_placeholders(" ".join(command.words), PLACEHOLDERS)
    return Program(command=command, limits=read_budget(definition.document))


def _algorithm(definition: _Definition) -> Algorithm | BuiltinAlgorithm:
    entry, budget = definition.entry, read_budget(definition.document)
    text, options = entry["algorithm"], entry.get("options", {})
    if text in ALGORITHMS:
        return _builtin_algorithm(definition, text, options)
    with definition.at("algorithm"):
        if ".py" not in text:
            raise InputError(
                f"unknown algorithm '{text}'; {nearest(text, ALGORITHMS)}. "
                "Write one of your own as FILE.py:FUNCTION"
            )
        depends = entry.get("depends", ())
        file, name = find_function(text, definition.folder, depends, definition.version)
        file.check(name, ("problem", "budget", "rng"), options)
    return Algorithm(file=file, name=name, options=options, limits=budget)


def _builtin_algorithm(
    definition: _Definition, name: str, options: dict[str, Any]
) -> BuiltinAlgorithm:
    if definition.entry.get("depends"):
        with definition.at("depends"):
            raise InputError(f"{name} has no depends")
    with definition.at("options"):
        if options.keys() - {OWN_BUDGET}:
            raise InputError(f"{name} has no options but {OWN_BUDGET}")
        own: Any = options.get(OWN_BUDGET)
        if options and not (type(own) in (int, float) and 1 <= own <= 1e12 and own == int(own)):
            raise InputError(f"{OWN_BUDGET} must be a whole number from 1 to 1e12, not {own!r}")
    version, budget = definition.version, read_budget(definition.document)
    own = own and int(own)
    return BuiltinAlgorithm(name=name, version=version, lower_per_variable=own, limits=budget)


def _nested(definition: _Definition) -> Nested:
    entry, folder, budget = definition.entry, definition.folder, read_budget(definition.document)
    with definition.at("lower"):
        for_solve = budget.lower_per_variable, budget.lower_per_solve
        lower = find_method(entry.get("lower", "mads-quad"), folder, *for_solve)
    # The solver's version joins its lower method's, or a new one would reuse the stored solves.
    lower = replace(lower, version=" ".join(filter(None, (lower.version, definition.version))))
    with definition.at("upper"):
        return Nested(
            upper=find_method(entry.get("upper", "mads"), folder),
            lower=lower,
            warm_start=entry.get("warm_start", False),
            eps_feas=entry.get("eps_feas"),
            limits=budget,
        )


@dataclass(frozen=True)
class _Kind:
    """A kind of solver. Its entry may have these `keys`, besides `label` and the kind's own."""

    read: Callable[[_Definition], Solver | Logs]
    keys: set[str]


# The kinds of solver, by the key that marks each. An entry with none of these keys is nested.
_KINDS = {
    "logs": _Kind(_logs, {"columns", "counts", "missing", "over_budget"}),
    "pack": _Kind(_packed, {"solver", "missing", "over_budget"}),
    "command": _Kind(_program, {"depends", "time_limit", "version"}),
    "algorithm": _Kind(_algorithm, {"options", "depends", "time_limit", "version"}),
    "lower": _Kind(_nested, {"upper", "warm_start", "eps_feas", "time_limit", "version"}),
}


def _source(definition: _Definition) -> Solver | Logs:
    marker = next((key for key in _KINDS if key in definition.entry), "lower")
    for key in sorted(definition.entry.keys() - _KINDS[marker].keys - {marker, "label"}):
        with definition.at(key):
            raise InputError(f"does not go with '{marker}'")
    return _KINDS[marker].read(definition)
