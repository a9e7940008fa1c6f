"""Read the verdicts in a study's folder, and write the study's tables beside them."""

from collections.abc import Iterable
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.tables import read_table, write_table
from bilevel_referee.referee.start_value import StartValue
from bilevel_referee.scoring.kept_points import Results, read_verdicts
from bilevel_referee.scoring.reference import NOMINAL
from bilevel_referee.scoring.scored_runs import Benchmark, Instance, run_of
from bilevel_referee.scoring.study_record import (
    START_TABLE,
    StudyRecord,
    read_runs,
    read_start_values,
)
from bilevel_referee.scoring.tables import Table, tables_of
from bilevel_referee.solvers.marks import joined, split


def tabulate(folder: Path, record: StudyRecord) -> None:
    for table in tables_of(read_results(folder, record, read_table(folder / "verdicts.csv"))):
        save_table(folder, table)


def save_table(folder: Path, table: Table) -> None:
    write_table(folder / f"{table.name}.csv", table.columns, table.rows)


def read_results(folder: Path, record: StudyRecord, verdicts: Iterable[dict[str, str]]) -> Results:
    """From the rows of the folder's verdicts.csv, and from its runs.csv and lambda.csv."""
    lambdas = {row["instance"]: float(row["lambda"]) for row in read_table(folder / "lambda.csv")}
    by_name = {row["instance"]: _start_value(row) for row in read_start_values(folder, record)}
    if by_name.keys() != {i.name for i in record.instances if record.start_value == NOMINAL}:
        raise InputError(f"{folder / START_TABLE}: does not have a row for each instance")
    benchmark = Benchmark(
        [solver.name for solver in record.solvers],
        [
            Instance(
                i.name,
                i.n_x,
                i.n_y,
                lambdas[i.name],
                i.optimum,
                i.eps_obj_scale,
                by_name.get(i.name),
            )
            for i in record.instances
        ],
        record.seeds,
        record.reference,
        record.scored_budget,
    )
    runs = {run_of(row): row for row in read_runs(folder / "runs.csv", record)}
    spent = benchmark.counts(lambda run: (float(runs[run]["n_ul"]), float(runs[run]["n_ll"])))
    found: dict[str, set[str]] = {solver: set() for solver in benchmark.solvers}
    for row in runs.values():  # A solver has the marks of all its runs.
        found[row["solver"]].update(split(row["effort_marks"]))
    marks = {solver: joined(own) for solver, own in found.items()}
    settings = record.strategies, record.efforts, record.tau
    read = read_verdicts(verdicts, record.strategies)
    return Results(benchmark, *settings, read, spent, marks, record.rules["eps_obj"] or 0)


def _start_value(row: dict[str, str]) -> StartValue:
    F, rounding = (float(row[name]) if row[name] else None for name in ("F", "F_rounding"))
    return StartValue(row["rule"], row["reason"], F, rounding)
