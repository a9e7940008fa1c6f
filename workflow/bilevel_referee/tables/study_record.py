"""`study.json`, a study's resolved configuration. Figures need only this file and the tables."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import mode
from typing import Any

from bilevel_referee.curves.effort import main_effort
from bilevel_referee.curves.reference import DEFAULT_REFERENCE, REFERENCES
from bilevel_referee.errors import InputError
from bilevel_referee.files.writing import read_json, to_json
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.referee.strategies import strictest
from bilevel_referee.solvers.run import Budget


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
    optimum: Optimum | None = None


@dataclass(frozen=True)
class StudyRecord:
    """`lambda_` is a number, `measure`, or the name of a table.

    `rules` has the referees and their settings, under the key that format 1 gave them. Release 1
    wrote no `time_limits`, `reference` or `budget`.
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
    reference: str = DEFAULT_REFERENCE
    budget: dict[str, int] | None = None

    @property
    def scored_budget(self) -> Budget:
        """The study's. A record that has none shows it in the solvers that were run under it."""
        if self.budget:
            return Budget(**self.budget)
        budgets = [
            Budget(own["budget_upper"], own.get("lower", own)["lower_per_variable"])
            for own in (solver.settings for solver in self.solvers)
            if "budget_upper" in own
        ]
        return mode(budgets) if budgets else Budget()

    @property
    def strictest(self) -> str:
        return strictest(self.strategies)

    @property
    def compared(self) -> list[str]:
        """The strategies of the headline ranking: no referee if it is there, and the strictest."""
        return [name for name in dict.fromkeys(("none", self.strictest)) if name in self.strategies]

    @property
    def main_effort(self) -> str:
        return main_effort(self.efforts)

    def to_json(self) -> bytes:
        return to_json({key.rstrip("_"): value for key, value in asdict(self).items()})


def read_record(path: Path) -> StudyRecord:
    data = read_json(path)
    try:
        data["lambda_"] = data.pop("lambda")
        data["solvers"] = [SolverRecord(**entry) for entry in data["solvers"]]
        data["instances"] = [_instance(**entry) for entry in data["instances"]]
        record = StudyRecord(**data)
        _ = REFERENCES[record.reference], record.scored_budget  # These raise if they are damaged.
        return record
    except (KeyError, TypeError):
        raise InputError(f"{path}: is not the record of a study") from None


def _instance(optimum: dict[str, float] | None = None, **others: Any) -> InstanceRecord:
    return InstanceRecord(**others, optimum=Optimum(**optimum) if optimum else None)
