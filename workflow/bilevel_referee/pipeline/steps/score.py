"""Turn a study's verdicts into its efforts, curves, rankings and TeX tables."""

from collections.abc import Mapping
from pathlib import Path

from bilevel_referee.figures import tex_tables
from bilevel_referee.figures.style import styles_and_notes
from bilevel_referee.files.tables import read_table, write_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.referee.refusals import check_efforts, is_uncounted
from bilevel_referee.scoring.lambdas import COLUMNS as LAMBDA_COLUMNS
from bilevel_referee.scoring.results import read_results
from bilevel_referee.scoring.study_record import StudyRecord, read_record
from bilevel_referee.scoring.tables import tables_of
from bilevel_referee.solvers.marks import split


def score(record: StudyRecord, lambdas: Mapping[str, float] | Path, folder: Path) -> None:
    """`lambdas` has λ for each instance, or is the table in which that was measured."""
    # Whether a program's own log counts its lower-level work is known only once it has run.
    runs = (
        (
            f"{run['solver']}, in {run['log']},",
            is_uncounted(split(run["effort_marks"]), run["counted_by"], int(run["n_ll"])),
        )
        for run in read_table(folder / "runs.csv")
    )
    check_efforts(record.efforts, len(record.solvers), runs)
    write_file(folder / "study.json", record.with_standards(folder).to_json())
    if isinstance(lambdas, Path):
        write_file(folder / "lambda.csv", lambdas.read_bytes())
    else:
        write_table(folder / "lambda.csv", LAMBDA_COLUMNS, lambdas.items())
    rescore(folder)


def rescore(folder: Path) -> None:
    """From the folder's own record, λ table and verdicts."""
    record = read_record(folder / "study.json")
    verdicts = read_table(folder / "verdicts.csv")
    for name, table in tables_of(read_results(folder, record, verdicts)).items():
        table.write(folder / f"{name}.csv")
    styles, notes = styles_and_notes(folder, record)
    ranking = read_table(folder / "ranking.csv")
    write_file(folder / "ranking.tex", tex_tables.ranking_table(ranking, styles, notes))
    shown = "none", *record.compared
    instances = (row for row in read_table(folder / "instances.csv") if row["strategy"] in shown)
    write_file(folder / "instances.tex", tex_tables.instance_table(instances, styles, notes))
    write_file(folder / "cost.tex", tex_tables.cost_table(read_table(folder / "cost.csv")))
