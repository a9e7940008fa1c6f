"""Read a configuration, fill in its defaults, and refuse whatever could not run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from bilevel_referee.basics.document import Document, Keys
from bilevel_referee.basics.errors import located, nearest
from bilevel_referee.basics.paths import user_path
from bilevel_referee.basics.schema import validate
from bilevel_referee.methods.lookup import check_fit, find_method
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.profiles.lambdas import read_lambdas
from bilevel_referee.profiles.solved import DEFAULT_TAU
from bilevel_referee.referee.court import TIME_LIMIT
from bilevel_referee.referee.rules import CHOICES, Rules
from bilevel_referee.study.contenders import Contender, read_budget, read_contenders
from bilevel_referee.study.instances import Instances

Named = TypeVar("Named")

DEFAULT_PANEL = {"internal": {"referees": ["cs", "mads", "mads-quad"]}}
_RULE_KEYS = ("start", "combine", "eps_obj", "eps_feas", "witness", "history")


@dataclass(frozen=True)
class Entries:
    """The runs that a study or an audit compares."""

    contenders: list[Contender]
    problems: list[Problem]
    seeds: list[int]


@dataclass(frozen=True)
class Study:
    """`lambdas` has λ for each instance, or is None if that is to be measured."""

    name: str
    title: str
    entries: Entries
    rules: Rules
    strategies: list[str]
    efforts: list[str]
    lambda_: float | str
    lambdas: dict[str, float] | None
    tau: list[float]


@dataclass(frozen=True)
class Audit:
    """`panels` has the rules to be scored against `truth`, by panel name and start policy."""

    name: str
    entries: Entries
    truth: Rules
    panels: dict[tuple[str, str], Rules]
    strategies: list[str]


@dataclass(frozen=True)
class Config:
    studies: dict[str, Study]
    audits: dict[str, Audit]
    challenge_time_limit: float
    shards: int


def read_config(document: Document, folder: Path) -> Config:
    """Paths in `document` are relative to `folder`."""
    validate(document, "config")
    data = document.data
    reader = _Reader(document, folder)
    studies = data.get("studies", {"main": {}})
    taken: set[str] = set()
    for section, names in (("studies", studies), ("audits", data.get("audits", {}))):
        for name in names:
            if re.search(r"^$|^[.\s-]|[/\\{}\x00-\x1f]|\s$|.{61}", name):
                cause = "must be a plain folder name of up to 60 characters, with no / \\ { or }"
                raise document.error((section, name), f"{cause}, and not start with . or -")
            if name.casefold() in taken:
                raise document.error((section, name), "another study or audit has this name")
            taken.add(name.casefold())
    return Config(
        {name: reader.study(name, entry or {}) for name, entry in studies.items()},
        {name: reader.audit(name, entry or {}) for name, entry in data.get("audits", {}).items()},
        float(data.get("time_limit", {}).get("challenge", TIME_LIMIT)),
        int(data.get("shards", 1)),
    )


class _Reader:
    def __init__(self, document: Document, folder: Path) -> None:
        self.document = document
        self.folder = folder
        self.instances = Instances(document, folder)
        self.contenders = read_contenders(document, folder)
        panels = document.data.get("panels") or DEFAULT_PANEL
        self.panels = {name: self.panel(name, entry) for name, entry in panels.items()}

    def panel(self, name: str, entry: dict[str, Any]) -> Rules:
        referees = []
        for index, spec in enumerate(entry["referees"]):
            with located(self.document.place("panels", name, "referees", index)):
                referees.append(find_method(spec, self.folder, read_budget(self.document)[1]))
        return Rules(tuple(referees), **{key: entry[key] for key in _RULE_KEYS if key in entry})

    def pick(self, keys: Keys, name: object, known: Mapping[str, Named], kind: str) -> Named:
        if str(name) not in known:
            raise self.document.error(keys, f"unknown {kind} '{name}'; {nearest(str(name), known)}")
        return known[str(name)]

    def entries(self, keys: Keys, entry: dict[str, Any]) -> Entries:
        data = self.document.data
        contenders = [
            self.pick((*keys, "solvers", index), name, self.contenders, "solver")
            for index, name in enumerate(entry.get("solvers", self.contenders))
        ]
        place = (*keys, "instances") if "instances" in entry else ("instances",)
        problems = self.instances.read(
            place, entry.get("instances", data.get("instances", "paper"))
        )
        for contender in contenders:
            contender.check_fit(problems)
        seeds = list(map(int, entry.get("seeds", data.get("seeds", [0]))))
        return Entries(contenders, problems, seeds)

    def rules(self, keys: Keys, entry: dict[str, Any], panel: Rules, entries: Entries) -> Rules:
        rules = replace(panel, **{key: entry[key] for key in _RULE_KEYS if key in entry})
        with located(self.document.place(*keys)):
            for problem in entries.problems:
                slack_for(rules.eps_feas, problem)
                for referee in rules.referees:
                    check_fit(referee, problem)
        return rules

    def study(self, name: str, entry: dict[str, Any]) -> Study:
        keys = ("studies", name)
        entries = self.entries(keys, entry)
        strategies = entry.get("strategies", list(CHOICES["strategy"]))
        refereed = strategies != ["none"]
        if "panel" not in entry and len(self.panels) > 1 and refereed:
            raise self.document.error(keys, f"needs a 'panel'; {nearest('', self.panels)}")
        panel_name = entry.get("panel", next(iter(self.panels)))
        panel = self.pick((*keys, "panel"), panel_name, self.panels, "panel")
        rules = self.rules(keys, entry, panel if refereed else replace(panel, referees=()), entries)
        efforts = entry.get("efforts", ["scaled"])
        lambda_ = entry.get("lambda", 1.0)
        lambdas = self.lambdas((*keys, "lambda"), lambda_, entries)
        if "scaled-upper" in efforts and lambdas and min(lambdas.values()) == 0:
            raise self.document.error((*keys, "lambda"), "must be above 0 for scaled-upper effort")
        tau = list(map(float, entry.get("tau", DEFAULT_TAU)))
        title = entry.get("title", name)
        return Study(name, title, entries, rules, strategies, efforts, lambda_, lambdas, tau)

    def lambdas(self, keys: Keys, value: float | str, entries: Entries) -> dict[str, float] | None:
        names = [problem.name for problem in entries.problems]
        if not isinstance(value, str):
            return dict.fromkeys(names, float(value))
        if value == "measure":
            return None
        path = user_path(value, self.folder)
        if not path.is_file():
            raise self.document.error(keys, f"'{value}' is not a number, 'measure' or a file")
        with located(self.document.place(*keys)):
            return read_lambdas(path, names)

    def audit(self, name: str, entry: dict[str, Any]) -> Audit:
        keys = ("audits", name)
        entries = self.entries(keys, entry)
        entry = {"eps_obj": 1e-6, **entry}
        panels = {}
        for index, panel_name in enumerate(entry.get("panels", self.panels)):
            panel = self.pick((*keys, "panels", index), panel_name, self.panels, "panel")
            rules = self.rules(keys, entry, panel, entries)
            for start in entry.get("starts", CHOICES["start"]):
                panels[str(panel_name), start] = replace(rules, start=start)
        truth = self.rules(keys, entry, Rules((find_method("scip"),)), entries)
        strategies = entry.get("strategies", list(CHOICES["strategy"][1:]))
        return Audit(name, entries, truth, panels, strategies)
