"""`study.json`, a study's resolved configuration. Figures need only this file and the tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from bilevel_referee import migrations
from bilevel_referee.errors import InputError
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import read_json, to_json
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import DECISIVE, main_strategy, repairs
from bilevel_referee.scoring.effort import main_effort
from bilevel_referee.scoring.reference import (
    NOMINAL,
    REFERENCES,
    START_VALUES,
)
from bilevel_referee.solvers.run import Budget

START_TABLE, TOLERANCE_TABLE = "start-values.csv", "tolerances.csv"


@dataclass(frozen=True)
class SolverRecord:
    """`style` is the solver's place in the configuration, which picks its colour and marker."""

    name: str
    label: str
    style: int
    settings: dict[str, Any]


@dataclass(frozen=True)
class InstanceRecord:
    """The fields from `eps_obj` on are its row of tolerances.csv, if the study has referees."""

    name: str
    n_x: int
    n_y: int
    fingerprint: str
    optimum: Optimum | None = None
    eps_obj_scale: float = 1.0
    shift: Sequence[Sequence[float]] | None = None
    stochastic: bool = False
    gradient_cost: int | None = None
    eps_obj: float | None = None
    eps_obj_source: str = ""
    referees: str = ""
    referees_if_open: str = ""


@dataclass(frozen=True)
class StudyRecord:
    """`lambda_` is a number, `measure`, or the name of a table.

    `rules` has the referees and their settings.
    """

    name: str
    title: str
    solvers: list[SolverRecord]
    instances: list[InstanceRecord]
    seeds: list[int]
    strategies: list[str]
    rules: dict[str, Any]
    efforts: list[str]
    lambda_: float | str
    tau: list[float]
    versions: dict[str, str]
    time_limits: dict[str, Any]
    reference: str
    budget: dict[str, int] | None
    start_value: str
    noise: dict[str, float]

    @property
    def notes_on_noise(self) -> list[str]:
        """Footnotes for a study with `noise` or with stochastic problems."""
        notes = [f"Solvers saw {Noise(**self.noise)}."] if self.noise else []
        if any(instance.stochastic for instance in self.instances):
            notes.append(f"A stochastic F is the mean of {self.rules['replications']} draws.")
        return notes

    @property
    def standards(self) -> list[Standard]:
        return [
            Standard(
                each.name, each.eps_obj, each.eps_obj_source, each.referees, each.referees_if_open
            )
            for each in self.instances
            if each.eps_obj is not None
        ]

    def with_standards(self, folder: Path) -> Self:
        """With each instance's eps_obj and referees, which are known only after its challenges."""
        rows = {row["instance"]: row for row in read_table(folder / TOLERANCE_TABLE)}
        instances = [
            replace(
                each,
                eps_obj=float(row["eps_obj"]),
                eps_obj_source=row["source"],
                referees=row["referees"],
                referees_if_open=row["if_open"],
            )
            if (row := rows.get(each.name))
            else each
            for each in self.instances
        ]
        return replace(self, instances=instances)

    @property
    def is_paper(self) -> bool:
        return bool(self.rules["preset"] == "paper")

    @property
    def scored_budget(self) -> Budget:
        return Budget(**self.budget or {})

    @property
    def main_strategy(self) -> str:
        return main_strategy(self.strategies)

    @property
    def compared(self) -> list[str]:
        return compared(self.strategies)

    @property
    def main_effort(self) -> str:
        return main_effort(self.efforts)

    def to_json(self) -> bytes:
        return to_json({key.rstrip("_"): value for key, value in asdict(self).items()})


def compared(strategies: Sequence[str]) -> list[str]:
    """The strategies of the headline ranking, the main one last.

    Repaired alone would hide who makes false claims, so Complete stands beside it.
    """
    main = main_strategy(strategies)
    complete = "complete" if "complete" in strategies else DECISIVE
    names = ["none", complete, main] if repairs(main) else ["none", main]
    return [name for name in dict.fromkeys(names) if name in strategies]


def read_record(path: Path) -> StudyRecord:
    data = read_json(path)
    try:
        data = migrations.study_record(data)
        data["lambda_"] = data.pop("lambda")
        data["solvers"] = [SolverRecord(**entry) for entry in data["solvers"]]
        data["instances"] = [_instance(**entry) for entry in data["instances"]]
        record = StudyRecord(**data)
        # A damaged value raises here, and not in the middle of a figure.
        _ = REFERENCES[record.reference], START_VALUES[record.start_value], record.scored_budget
        _ = record.notes_on_noise
        return record
    except (KeyError, TypeError):
        raise InputError(f"{path}: is not the record of a study") from None


def read_runs(path: Path, record: StudyRecord, *, rejoining: bool = False) -> list[dict[str, str]]:
    """The rows of runs.csv. `rejoining` says that they are to enter another study."""
    settings = {solver.name: solver.settings for solver in record.solvers}
    return [migrations.run_row(row, settings[row["solver"]], rejoining) for row in read_table(path)]


def read_start_values(folder: Path, record: StudyRecord) -> list[dict[str, str]]:
    """The rows of start-values.csv. Unless F⁰ is nominal, it has none and may be missing."""
    return list(read_table(folder / START_TABLE)) if record.start_value == NOMINAL else []


def _instance(optimum: dict[str, float] | None = None, **others: Any) -> InstanceRecord:
    return InstanceRecord(**others, optimum=Optimum(**optimum) if optimum else None)
