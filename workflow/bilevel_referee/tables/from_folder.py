"""Read the verdicts in a study's folder, and write the study's tables beside them."""

from pathlib import Path

from bilevel_referee.curves.kept_points import Results, read_verdicts
from bilevel_referee.curves.scored_runs import Benchmark, Counts, Instance, run_of
from bilevel_referee.files.tables import read_table, write_table
from bilevel_referee.solvers.marks import SELF_REPORTED, joined, split
from bilevel_referee.tables.catalogue import Table, tables_of
from bilevel_referee.tables.study_record import StudyRecord


def tabulate(folder: Path, record: StudyRecord) -> None:
    for table in tables_of(read_results(folder, record)):
        save_table(folder, table)


def save_table(folder: Path, table: Table) -> None:
    write_table(folder / f"{table.name}.csv", table.columns, table.rows)


def read_results(folder: Path, record: StudyRecord, ties: bool = True) -> Results:
    """From verdicts.csv, runs.csv and lambda.csv. For `ties`, see `read_verdicts`."""
    lambdas = {row["instance"]: float(row["lambda"]) for row in read_table(folder / "lambda.csv")}
    benchmark = Benchmark(
        [solver.name for solver in record.solvers],
        [Instance(i.name, i.n_x, i.n_y, lambdas[i.name], i.optimum) for i in record.instances],
        record.seeds,
        record.reference,
        record.scored_budget,
    )
    kept, histories = read_verdicts(read_table(folder / "verdicts.csv"), record.strategies, ties)
    spent, marks = _spent(folder / "runs.csv", benchmark), _marks(folder / "runs.csv", record)
    settings = record.strategies, record.efforts, record.tau
    return Results(benchmark, *settings, kept, histories, spent, marks)


def _marks(path: Path, record: StudyRecord) -> dict[str, str]:
    """A solver has the marks of all its runs. Release 1 wrote none, but told of `logs` solvers."""
    found = {s.name: {SELF_REPORTED} if "logs" in s.settings else set() for s in record.solvers}
    for row in read_table(path):
        found[row["solver"]].update(split(row.get("effort_marks", "")))
    return {solver: joined(marks) for solver, marks in found.items()}


def _spent(path: Path, benchmark: Benchmark) -> Counts:
    rows = {run_of(row): (float(row["n_ul"]), float(row["n_ll"])) for row in read_table(path)}
    return benchmark.counts(rows.__getitem__)
