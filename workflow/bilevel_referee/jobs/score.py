"""Turn a study's verdicts into its efforts, curves, rankings and TeX tables."""

from pathlib import Path

from bilevel_referee.basics.files import write_file
from bilevel_referee.basics.tables import read_table
from bilevel_referee.figures import tex
from bilevel_referee.figures.style import looks_of
from bilevel_referee.profiles.record import read_record
from bilevel_referee.profiles.tabulate import TABLES, tabulate

OUTPUTS = ("study.json", "lambda.csv", *TABLES, "ranking.tex", "cost.tex")


def score(record: str, lambdas: str, folder: str) -> None:
    write_file(Path(folder, "study.json"), Path(record).read_bytes())
    write_file(Path(folder, "lambda.csv"), Path(lambdas).read_bytes())
    rescore(Path(folder))
    # No rule would remake these unasked, and an old one could pass for part of the new results.
    for path in [*Path(folder).glob("log-ratio-profiles.*"), Path(folder, "pack.zip")]:
        path.unlink(missing_ok=True)


def rescore(folder: Path) -> None:
    """From the folder's own record, λ table and verdicts."""
    record = read_record(folder / "study.json")
    lambdas = {row["instance"]: float(row["lambda"]) for row in read_table(folder / "lambda.csv")}
    tabulate(folder, record, lambdas)
    ranking = tex.ranking_table(read_table(folder / "ranking.csv"), looks_of(record.solvers))
    write_file(folder / "ranking.tex", ranking)
    write_file(folder / "cost.tex", tex.cost_table(read_table(folder / "cost.csv")))
