"""`study.json`: a study's resolved configuration. With its tables, it is all that figures need."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.files import read_json, to_json


@dataclass(frozen=True)
class SolverEntry:
    """`style` is the solver's place in the configuration, which picks its colour and marker."""

    name: str
    label: str
    style: int
    settings: dict[str, Any]


@dataclass(frozen=True)
class InstanceEntry:
    name: str
    n_x: int
    n_y: int
    fingerprint: str


@dataclass(frozen=True)
class StudyRecord:
    """`lambda_` is a number, `measure`, or the name of a table."""

    name: str
    title: str
    solvers: list[SolverEntry]
    instances: list[InstanceEntry]
    seeds: list[int]
    strategies: list[str]
    rules: dict[str, Any]
    efforts: list[str]
    lambda_: float | str
    tau: list[float]
    versions: dict[str, str]

    @property
    def strictest(self) -> str:
        order = ("none", "end-point", "reverse", "complete")
        return max(self.strategies, key=order.index)

    @property
    def main_effort(self) -> str:
        """The effort of the headline ranking: one that counts both levels, if there is one."""
        return next((name for name in self.efforts if name.startswith("scaled")), self.efforts[0])

    def to_json(self) -> bytes:
        return to_json({key.rstrip("_"): value for key, value in asdict(self).items()})


def read_record(path: Path) -> StudyRecord:
    data = read_json(path)
    try:
        data["lambda_"] = data.pop("lambda")
        data["solvers"] = [SolverEntry(**entry) for entry in data["solvers"]]
        data["instances"] = [InstanceEntry(**entry) for entry in data["instances"]]
        return StudyRecord(**data)
    except (KeyError, TypeError):
        raise InputError(f"{path}: is not the record of a study") from None
