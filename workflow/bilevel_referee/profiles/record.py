"""`study.json`: a study's resolved configuration. With its tables, it is all that figures need."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bilevel_referee.errors import InputError
from bilevel_referee.files.writing import read_json, to_json
from bilevel_referee.profiles.effort import EFFORTS
from bilevel_referee.referee.strategies import STRATEGIES


@dataclass(frozen=True)
class SolverRecord:
    """`style` is the solver's place in the configuration, which picks its colour and marker."""

    name: str
    label: str
    style: int
    settings: dict[str, Any]


@dataclass(frozen=True)
class InstanceRecord:
    name: str
    n_x: int
    n_y: int
    fingerprint: str


@dataclass(frozen=True)
class StudyRecord:
    """`lambda_` is a number, `measure`, or the name of a table.

    `rules` has the referees and their settings, under the key that format 1 gave them. Release 1
    wrote no `time_limits`.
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
    time_limits: dict[str, Any] = field(default_factory=dict)

    @property
    def strictest(self) -> str:
        return max(self.strategies, key=list(STRATEGIES).index)

    @property
    def compared(self) -> list[str]:
        """The strategies of the headline ranking: no referee if it is there, and the strictest."""
        return [name for name in dict.fromkeys(("none", self.strictest)) if name in self.strategies]

    @property
    def main_effort(self) -> str:
        """The effort of the headline ranking: one that counts both levels, if there is one."""
        return next((name for name in self.efforts if EFFORTS[name].uses_lambda), self.efforts[0])

    def to_json(self) -> bytes:
        return to_json({key.rstrip("_"): value for key, value in asdict(self).items()})


def read_record(path: Path) -> StudyRecord:
    data = read_json(path)
    try:
        data["lambda_"] = data.pop("lambda")
        data["solvers"] = [SolverRecord(**entry) for entry in data["solvers"]]
        data["instances"] = [InstanceRecord(**entry) for entry in data["instances"]]
        return StudyRecord(**data)
    except (KeyError, TypeError):
        raise InputError(f"{path}: is not the record of a study") from None
