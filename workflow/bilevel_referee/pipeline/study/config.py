"""Read a configuration, fill in its defaults, and refuse whatever could not run."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from bilevel_referee.defaults import PANELS, rules
from bilevel_referee.errors import located, nearest
from bilevel_referee.files.document import Document, Keys
from bilevel_referee.files.paths import user_path
from bilevel_referee.files.schema import validate
from bilevel_referee.logs.layout import COUNTINGS
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.pipeline.study.instances import Instances, count_instances
from bilevel_referee.pipeline.study.solvers import NamedSolver, read_budget, read_solvers
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.shift import shifted
from bilevel_referee.referee.choices import CHOICES
from bilevel_referee.referee.referees import TIME_LIMIT
from bilevel_referee.referee.searches import find_referee
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.strategies import DECISIVE, DEFAULT_STRATEGIES, repairs
from bilevel_referee.scoring.decisive import Scoring
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.lambdas import read_lambdas
from bilevel_referee.scoring.reference import (
    NOMINAL,
    REFERENCES,
    START_VALUES,
    reference_for,
)
from bilevel_referee.scoring.scores import DEFAULT_TAU
from bilevel_referee.solvers.run import Budget
from bilevel_referee.usercode.reads import one_configuration

Named = TypeVar("Named")

# Of all a configuration's studies and audits together. Their plan is held in memory.
MOST_RUNS = 500_000
# What a path or Snakemake cannot take in the name of a study or an audit.
_UNFIT_NAMES = {
    r"^$|(?s:.{61})": "it must have 1 to 60 characters",
    r"^[.\s-]|\s$": "it cannot start with . or -, nor start or end with a space",
    r"[/\\{}\x00-\x1f\ud800-\udfff]": "it cannot have / \\ { } or a control character",
    r"<[a-z][a-z0-9_]*>": "it cannot have a <word>, which Snakemake takes for a variable",
    r"(.+)\1{19}$": "it cannot end in 20 repeats, which Snakemake takes for an endless rule",
}
_GRID_DEFAULTS = {"instances": "paper", "perturbed_starts": {}, "seeds": 1}
_SETTINGS = [
    each.name for each in fields(RefereeSettings) if each.name not in ("referees", "preset")
]


@dataclass(frozen=True)
class RunGrid:
    """What a study or an audit compares: a run for each solver, problem and seed.

    states_seeds: False if the seeds are only the default.
    problem_files: The file that each problem was read from, if any, by the problem's name.
    noise: What the solvers see, besides the problems' own values.
    """

    solvers: list[NamedSolver]
    problems: list[Problem]
    seeds: list[int]
    states_seeds: bool
    problem_files: Mapping[str, Path]
    noise: Noise


@dataclass(frozen=True)
class Study:
    """`lambdas` has λ for each instance, or is None if that is to be measured.

    budget: The configuration's, whatever a solver sets for itself. It fixes the scores' horizon.
    lambda_table: The file that `lambdas` was read from, if any.
    """

    name: str
    title: str
    grid: RunGrid
    settings: RefereeSettings
    strategies: list[str]
    efforts: list[str]
    lambda_: float | str
    lambdas: dict[str, float] | None
    tau: list[float]
    reference: str
    budget: Budget
    lambda_table: Path | None
    start_value: str

    @property
    def scoring(self) -> Scoring:
        return Scoring(tuple(sorted(self.tau)), self.reference, self.start_value)

    @property
    def eps_obj(self) -> float | None:
        """None if eps_obj is measured, and inf with no referee, since no gap in f then matters."""
        return self.settings.eps_obj if self.settings.referees else math.inf


@dataclass(frozen=True)
class Audit:
    """`panels` has the settings to be scored against `truth`, by panel name and start policy."""

    name: str
    grid: RunGrid
    truth: RefereeSettings
    panels: dict[tuple[str, str], RefereeSettings]
    strategies: list[str]

    @property
    def eps_obj(self) -> float | None:
        return self.truth.eps_obj


@dataclass(frozen=True)
class Config:
    """`shards` and `runs_per_job` are None if they are not stated."""

    studies: dict[str, Study]
    audits: dict[str, Audit]
    challenge_time_limit: float
    shards: int | None
    runs_per_job: int | None

    @property
    def studies_and_audits(self) -> list[Study | Audit]:
        return [*self.studies.values(), *self.audits.values()]


def validate_config(document: Document) -> None:
    """Check a configuration's keys, types and names, without reading any file that it names."""
    choices = {"effort": list(EFFORTS), "reference": list(REFERENCES), "counts": list(COUNTINGS)}
    validate(document, "config", {**CHOICES, **choices, "start_value": list(START_VALUES)})
    taken: set[str] = set()
    for section, name, _ in _entries(document):
        for pattern, cause in _UNFIT_NAMES.items():
            if re.search(pattern, name):
                raise document.error((section, name), f"this name is a folder's too, so {cause}")
        # On macOS, names that differ only in case or in how an accent is stored share a folder.
        if (folded := unicodedata.normalize("NFC", name).casefold()) in taken:
            raise document.error((section, name), "another study or audit has this name")
        taken.add(folded)


def run_counts(document: Document) -> dict[str, int]:
    """The number of runs in each study and audit, without reading any file that they name."""
    return {name: math.prod(_shape(document, entry)) for _, name, entry in _entries(document)}


def _shape(document: Document, entry: dict[str, Any]) -> tuple[int, int, int]:
    """The numbers of solvers, instances and seeds of a study or an audit."""
    own = {**_GRID_DEFAULTS, **document.data, **entry}
    instances = count_instances(own["instances"], own["perturbed_starts"])
    return len(own["solvers"]), instances, len(_seeds(own["seeds"]))


def _check_size(document: Document, entries: list[tuple[str, str, dict[str, Any]]]) -> None:
    shapes = {(section, name): _shape(document, entry) for section, name, entry in entries}
    if (total := sum(map(math.prod, shapes.values()))) > MOST_RUNS:
        largest = max(shapes, key=lambda keys: math.prod(shapes[keys]))
        factors = " × ".join(f"{count:,}" for count in shapes[largest])
        raise document.error(
            largest,
            f"solvers × instances × seeds is {factors}, and the configuration has {total:,} runs "
            f"in all. The limit is {MOST_RUNS:,}: take fewer seeds or starts, or split it up",
        )


def _entries(document: Document) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The section, the name and the keys of each study and audit."""
    for section, default in (("studies", {"main": None}), ("audits", {})):
        for name, entry in document.data.get(section, default).items():
            yield section, name, entry or {}


def _seeds(value: list[int] | int) -> list[int]:
    return list(map(int, value if isinstance(value, list) else range(int(value))))


def read_config(document: Document, folder: Path, with_audits: bool = True) -> Config:
    """Paths in `document` are relative to `folder`."""
    validate_config(document)
    data = document.data
    entries = [entry for entry in _entries(document) if with_audits or entry[0] == "studies"]
    _check_size(document, entries)
    with one_configuration(document.source):
        reader = _Reader(document, folder)
        studies = {
            name: reader.study(name, own) for kind, name, own in entries if kind == "studies"
        }
        audits = {name: reader.audit(name, own) for kind, name, own in entries if kind == "audits"}
    limit = data.get("time_limit", {}).get("challenge")
    shards, per_job = (
        int(data[key]) if key in data else None for key in ("shards", "runs_per_job")
    )
    return Config(studies, audits, float(limit) if limit else TIME_LIMIT, shards, per_job)


class _Reader:
    def __init__(self, document: Document, folder: Path) -> None:
        self.document = document
        self.folder = folder
        self.instances = Instances(document, folder)
        self.solvers = read_solvers(document, folder)
        self.own_panels = list(document.data.get("panels") or ())
        self.panels = {name: self.panel(name) for name in self.own_panels}

    def panel(self, name: str) -> dict[str, Any]:
        """A panel's keys, with its referees looked up. Those of PANELS need no definition."""
        entry = self.document.data.get("panels", {}).get(name) or {"referees": PANELS[name]}
        referees = []
        budget = read_budget(self.document)
        for_solve = budget.lower_per_variable, budget.lower_per_solve
        for index, spec in enumerate(entry["referees"]):
            with located(self.document.place("panels", name, "referees", index)):
                referees.append(find_referee(spec, self.folder, *for_solve))
        return entry | {"referees": referees}

    def pick_panel(self, keys: Keys, name: object) -> dict[str, Any]:
        if name in PANELS and name not in self.panels:
            self.panels[str(name)] = self.panel(str(name))
        return self.pick(keys, name, {own: {} for own in PANELS} | self.panels, "panel")

    def preset(self, entry: dict[str, Any]) -> str | None:
        preset: str | None = entry.get("preset", self.document.data.get("preset"))
        return preset

    def pick(self, keys: Keys, name: object, known: Mapping[str, Named], kind: str) -> Named:
        if str(name) not in known:
            raise self.document.error(keys, f"unknown {kind} '{name}'; {nearest(str(name), known)}")
        return known[str(name)]

    def grid(self, keys: Keys, entry: dict[str, Any]) -> RunGrid:
        data = self.document.data
        defaults = rules(self.preset(entry))
        solvers = [
            self.pick((*keys, "solvers", index), name, self.solvers, "solver").under(defaults)
            for index, name in enumerate(entry.get("solvers", self.solvers))
        ]
        place = (*keys, "instances") if "instances" in entry else ("instances",)
        own = {**_GRID_DEFAULTS, **data, **entry}
        problems, files = self.instances.read(place, own["instances"], own["perturbed_starts"])
        if "shift" in own:
            problems = [shifted(problem, **own["shift"]) for problem in problems]
        noise = Noise(**{name: float(value) for name, value in own.get("noise", {}).items()})
        for solver in solvers:
            solver.check_fit(problems, noise)
        states_seeds = "seeds" in data or "seeds" in entry
        return RunGrid(solvers, problems, _seeds(own["seeds"]), states_seeds, files, noise)

    def settings(
        self, keys: Keys, entry: dict[str, Any], panel: dict[str, Any], grid: RunGrid
    ) -> RefereeSettings:
        stated = {key: value for key, value in (panel | entry).items() if key in _SETTINGS}
        settings = RefereeSettings.under(self.preset(entry), panel["referees"], **stated)
        with located(self.document.place(*keys)):
            for problem in grid.problems:
                settings.check_fit(problem)
        return settings

    def study(self, name: str, entry: dict[str, Any]) -> Study:
        keys, defaults = ("studies", name), rules(self.preset(entry))
        grid = self.grid(keys, entry)
        strategies = entry.get("strategies", list(DEFAULT_STRATEGIES))
        start_value = entry.get("start_value", defaults.start_value)
        if "panel" not in entry and len(self.own_panels) > 1 and strategies != ["none"]:
            raise self.document.error(keys, f"needs a 'panel'; {nearest('', self.own_panels)}")
        only = self.own_panels[0] if len(self.own_panels) == 1 else defaults.panel
        panel = self.pick_panel((*keys, "panel"), entry.get("panel", only))
        if strategies == ["none"] and start_value != NOMINAL:
            panel = panel | {"referees": ()}
        settings = self.settings(keys, entry, panel, grid)
        efforts = entry.get("efforts", ["scaled"])
        lambda_ = entry.get("lambda", 1.0)
        lambdas, table = self.lambdas((*keys, "lambda"), lambda_, grid)
        if "scaled-upper" in efforts and lambdas and min(lambdas.values()) == 0:
            raise self.document.error((*keys, "lambda"), "must be above 0 for scaled-upper effort")
        with located(self.document.place(*keys, "reference")):
            reference = reference_for(entry.get("reference", defaults.reference), grid.problems)
        return Study(
            name=name,
            title=entry.get("title", name),
            grid=grid,
            settings=settings,
            strategies=strategies,
            efforts=efforts,
            lambda_=lambda_,
            lambdas=lambdas,
            tau=list(map(float, entry.get("tau", DEFAULT_TAU))),
            reference=reference,
            budget=read_budget(self.document).on(*grid.problems),
            lambda_table=table,
            start_value=start_value,
        )

    def lambdas(
        self, keys: Keys, value: float | str, grid: RunGrid
    ) -> tuple[dict[str, float] | None, Path | None]:
        """A study's `lambdas` and `lambda_table`."""
        names = [problem.name for problem in grid.problems]
        if not isinstance(value, str):
            return dict.fromkeys(names, float(value)), None
        if value == "measure":
            return None, None
        path = user_path(value, self.folder)
        if not path.is_file():
            raise self.document.error(keys, f"'{value}' is not a number, 'measure' or a file")
        with located(self.document.place(*keys)):
            return read_lambdas(path, names), path

    def audit(self, name: str, entry: dict[str, Any]) -> Audit:
        keys = ("audits", name)
        grid = self.grid(keys, entry)
        entry = {"eps_obj": 1e-6, **entry}
        panels = {}
        names = entry.get("panels", self.own_panels or [rules(self.preset(entry)).panel])
        for index, panel_name in enumerate(names):
            panel = self.pick_panel((*keys, "panels", index), panel_name)
            settings = self.settings(keys, entry, panel, grid)
            for start in entry.get("starts", CHOICES["start"]):
                panels[str(panel_name), start] = replace(settings, start=start)
        truth = self.settings(keys, entry, {"referees": [find_method("scip")]}, grid)
        strategies = entry.get("strategies", [n for n in DEFAULT_STRATEGIES if n != "none"])
        for strategy in (name for name in strategies if repairs(name) or name == DECISIVE):
            cause = f"'{strategy}' has the verdicts of 'complete', so audit that one"
            raise self.document.error((*keys, "strategies"), cause)
        return Audit(name, grid, truth, panels, strategies)
