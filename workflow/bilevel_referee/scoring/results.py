"""A study's verdicts with its settings. Every table is made from these."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bilevel_referee.errors import InputError
from bilevel_referee.files.tables import read_table
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.referee.strategies import DECISIVE, main_strategy, repairs
from bilevel_referee.scoring.benchmark import Benchmark, Counts, Instance, run_of
from bilevel_referee.scoring.decisive import check_decided
from bilevel_referee.scoring.reference import NOMINAL, Case, cases_of
from bilevel_referee.scoring.scores import counts_to_solve
from bilevel_referee.scoring.study_record import (
    START_TABLE,
    StudyRecord,
    read_runs,
    read_start_values,
)
from bilevel_referee.scoring.verdicts import (
    Kept,
    Points,
    ScoredClaims,
    read_by_instance,
    scored_claims,
)
from bilevel_referee.solvers.marks import joined, split

# A row of one of a study's tables, by its columns' names.
Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    """`strategies` are those that the study asks for. What goes by strategy has `none` too.

    spent: The evaluations that each run had made when it ended.
    marks: Each solver's cell in the column `effort_marks`.
    eps_obj: The study's own, or 0 if it states none.
    """

    benchmark: Benchmark
    strategies: Sequence[str]
    efforts: Sequence[str]
    tau: Sequence[float]
    claims: ScoredClaims
    spent: Counts
    marks: Mapping[str, str] = field(default_factory=dict)
    eps_obj: float = 0.0

    @property
    def main_strategy(self) -> str:
        return main_strategy(self.strategies)

    @cached_property
    def final_answers(self) -> dict[str, list[tuple[Points, Instance]]]:
        """By solver, the answer of each run that has one, revoked or not."""
        found: dict[str, list[tuple[Points, Instance]]] = {s: [] for s in self.benchmark.solvers}
        for (solver, instance, _), history in self.claims.histories.items():
            if (row := history.returned()) is not None:
                found[solver].append((history.where(row), self.instances[instance]))
        return found

    @cached_property
    def landmarks(self) -> Kept:
        """The claims by which a run is told from a copy."""
        return {run: history.landmarks() for run, history in self.claims.histories.items()}

    @cached_property
    def instances(self) -> dict[str, Instance]:
        return {instance.name: instance for instance in self.benchmark.instances}

    @cached_property
    def kept(self) -> dict[str, Kept]:
        """By strategy, the points that are scored."""
        return {"none": self.claims.histories} | {
            name: self.repaired(name, lambda points, _: points.revoked) if repairs(name) else own
            for name, own in self.claims.scored.items()
        }

    def repaired(
        self, strategy: str, is_false: Callable[[Points, Instance], NDArray[np.bool]]
    ) -> Kept:
        """Each run's answers in turn, at their worth. `is_false` says which are false."""
        found = {}
        for run, points in self.claims.scored[strategy].items():
            instance = self.instances[run[1]]
            solve = self.benchmark.budget.for_solve(instance)
            found[run] = points.repaired(is_false(points, instance), solve)
        return found

    @cached_property
    def cases(self) -> dict[str, list[Case]]:
        benchmark = self.benchmark
        if DECISIVE in self.kept:
            check_decided(benchmark, self.kept[DECISIVE], self.claims.undecided, self.tau)
        return {s: list(cases_of(benchmark, own, repairs(s))) for s, own in self.kept.items()}

    @cached_property
    def counts(self) -> dict[str, list[Counts]]:
        """By strategy and τ, the evaluations that each run had made when it τ-solved."""
        return {s: counts_to_solve(self.benchmark, own, self.tau) for s, own in self.cases.items()}

    @cached_property
    def unchecked(self) -> dict[str, NDArray[np.int64]]:
        """By strategy, the number of unchecked claims by solver and instance."""
        runs, shape = list(self.benchmark.runs()), self.benchmark.shape
        counts = {s: [self.claims.unchecked[s][run] for run in runs] for s in self.kept}
        return {s: np.reshape(own, shape).sum(axis=2) for s, own in counts.items()}


def read_results(
    folder: Path, record: StudyRecord, verdicts: Iterable[Mapping[str, str]]
) -> Results:
    """From the rows of the folder's verdicts.csv, and from its runs.csv and lambda.csv."""
    lambdas = {row["instance"]: float(row["lambda"]) for row in read_table(folder / "lambda.csv")}
    starts = {row["instance"]: _start_value(row) for row in read_start_values(folder, record)}
    if starts.keys() != {i.name for i in record.instances if record.start_value == NOMINAL}:
        raise InputError(f"{folder / START_TABLE}: does not have a row for each instance")
    instances = [
        Instance.of(each, lambdas[each.name], starts.get(each.name)) for each in record.instances
    ]
    solvers = [solver.name for solver in record.solvers]
    benchmark = Benchmark(solvers, instances, record.seeds, record.reference, record.scored_budget)
    runs = {run_of(row): row for row in read_runs(folder / "runs.csv", record)}
    marks: dict[str, set[str]] = {solver: set() for solver in solvers}
    for row in runs.values():  # A solver has the marks of all its runs.
        marks[row["solver"]].update(split(row["effort_marks"]))
    return Results(
        benchmark,
        record.strategies,
        record.efforts,
        record.tau,
        scored_claims(read_by_instance(verdicts), record.strategies),
        spent=benchmark.counts(lambda run: (float(runs[run]["n_ul"]), float(runs[run]["n_ll"]))),
        marks={solver: joined(own) for solver, own in marks.items()},
        eps_obj=record.rules["eps_obj"] or 0,
    )


def _start_value(row: dict[str, str]) -> StartValue:
    F, rounding = (float(row[name]) if row[name] else None for name in ("F", "F_rounding"))
    return StartValue(row["rule"], row["reason"], F, rounding)
