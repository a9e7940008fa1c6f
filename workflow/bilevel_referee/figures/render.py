"""Write a study's figures and TeX from the tables in its folder."""

from pathlib import Path

from bilevel_referee.basics.files import write_file
from bilevel_referee.basics.tables import read_table
from bilevel_referee.figures import canvas, profile_plots, sensitivity_plot, tex
from bilevel_referee.figures.catalogue import PROFILES, SENSITIVITY
from bilevel_referee.figures.layout import arrange
from bilevel_referee.figures.style import looks_of
from bilevel_referee.profiles.curves import curves_from_rows
from bilevel_referee.profiles.record import read_record


def render(folder: Path, name: str) -> None:
    """One figure of the catalogue, as PDF, SVG and PNG. A profile also comes as pgfplots source."""
    record = read_record(folder / "study.json")
    looks = looks_of(record.solvers)
    with canvas.styled():
        if name == SENSITIVITY:
            figure = sensitivity_plot.draw(list(read_table(folder / "sensitivity.csv")), looks)
        else:
            kind = PROFILES[name]
            rows = (row for row in read_table(folder / "curves.csv") if row["profile"] == kind)
            panels = arrange(curves_from_rows(rows), kind, record.lambda_)
            write_file(folder / f"{name}.tex", tex.pgfplots(panels, looks, kind))
            figure = profile_plots.draw(panels, looks, kind)
        canvas.save(figure, folder / name)
