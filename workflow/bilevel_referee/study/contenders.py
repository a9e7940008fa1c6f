"""The `solvers` of a configuration: solvers that we run, and logs made elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bilevel_referee.basics.command import check_placeholders, fill, read_command
from bilevel_referee.basics.document import Document
from bilevel_referee.basics.errors import InputError, located
from bilevel_referee.basics.paths import user_path
from bilevel_referee.methods.lookup import check_fit, find_function, find_method
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.solvers.algorithm import Algorithm
from bilevel_referee.solvers.nested import Nested
from bilevel_referee.solvers.program import PLACEHOLDERS, Program
from bilevel_referee.solvers.solver import Solver

RUN_TIME_LIMIT = 3600.0
# The key that marks each kind of solver, and the keys that go with it. Nested is the default.
_KINDS = {
    "logs": {"missing"},
    "command": {"depends", "time_limit"},
    "algorithm": {"options", "depends", "time_limit"},
    "lower": {"upper", "warm_start", "eps_feas", "time_limit"},
}


@dataclass(frozen=True)
class Logs:
    pattern: str
    folder: Path
    missing: str

    def name(self, problem: Problem, seed: int) -> str:
        return fill(self.pattern, {"instance": problem.name, "seed": seed})

    def describe(self) -> dict[str, Any]:
        return {"logs": self.pattern, "missing": self.missing}


@dataclass(frozen=True)
class Contender:
    """`place` is where the configuration defines it, and `style` its position there."""

    name: str
    label: str
    style: int
    place: str
    source: Solver | Logs
    time_limit: float

    def check_fit(self, problems: list[Problem]) -> None:
        source = self.source
        with located(self.place):
            if (
                isinstance(source, Logs)
                and len(problems) > 1
                and "{instance}" not in source.pattern
            ):
                raise InputError("'logs' needs {instance} in it, as there are several instances")
            if isinstance(source, Nested):
                for problem in problems:
                    check_fit(source.lower, problem)
                    slack_for(source.eps_feas, problem)


def read_budget(document: Document) -> tuple[int, int]:
    budget = document.data.get("budget", {})
    return int(budget.get("upper", 300)), int(budget.get("lower_per_variable", 100))


def read_contenders(document: Document, folder: Path) -> dict[str, Contender]:
    default_limit = document.data.get("time_limit", {}).get("run", RUN_TIME_LIMIT)
    contenders: dict[str, Contender] = {}
    for style, (name, entry) in enumerate(document.data["solvers"].items()):
        label = str(entry.get("label", name))
        for other in contenders.values():
            if other.label == label:
                cause = f"the solver '{other.name}' has the label '{label}' too"
                raise document.error(("solvers", name), cause)
        source = _source(document, folder, name)
        time_limit = float(entry.get("time_limit", default_limit))
        place = document.place("solvers", name)
        contenders[name] = Contender(name, label, style, place, source, time_limit)
    return contenders


def _source(document: Document, folder: Path, name: str) -> Solver | Logs:
    entry = document.data["solvers"][name]
    kind = next((key for key in _KINDS if key in entry), "lower")
    for key in sorted(entry.keys() - _KINDS[kind] - {kind, "label"}):
        raise document.error(("solvers", name, key), f"does not go with '{kind}'")
    budget_upper, lower_per_variable = read_budget(document)
    depends = entry.get("depends", ())
    with located(document.place("solvers", name, kind)):
        if kind == "logs":
            check_placeholders(entry["logs"], ("instance", "seed"))
            return Logs(entry["logs"], folder, entry.get("missing", "error"))
        if kind == "command":
            command = read_command(entry[kind], folder, [user_path(d, folder) for d in depends])
            check_placeholders(" ".join(command.words), PLACEHOLDERS)
            return Program(
                command=command, budget_upper=budget_upper, lower_per_variable=lower_per_variable
            )
        if kind == "algorithm":
            file, function = find_function(entry[kind], folder, depends)
            options = entry.get("options", {})
            file.check(function, ("problem", "budget", "rng"), options)
            return Algorithm(
                file=file,
                name=function,
                options=options,
                budget_upper=budget_upper,
                lower_per_variable=lower_per_variable,
            )
        lower = find_method(entry.get("lower", "mads-quad"), folder, lower_per_variable)
    with located(document.place("solvers", name, "upper")):
        return Nested(
            upper=find_method(entry.get("upper", "mads"), folder),
            lower=lower,
            warm_start=entry.get("warm_start", False),
            eps_feas=entry.get("eps_feas", 0.0),
            budget_upper=budget_upper,
        )
