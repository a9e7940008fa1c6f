"""Write a study's figures and TeX from the tables in its folder."""

from pathlib import Path

from bilevel_referee.figures import canvas, profile_plots, sensitivity_plot, tex
from bilevel_referee.figures.catalogue import PROFILE_FIGURES, SENSITIVITY
from bilevel_referee.figures.layout import arrange
from bilevel_referee.figures.style import footnotes_of, styles_of
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.profiles.curves import curves_from_rows
from bilevel_referee.profiles.kinds import PROFILES
from bilevel_referee.profiles.record import read_record
from bilevel_referee.profiles.tabulate import effort_marks


def render(folder: Path, name: str) -> None:
    """One figure of the catalogue, as PDF, SVG and PNG. A profile also comes as pgfplots source."""
    record = read_record(folder / "study.json")
    styles = styles_of(record.solvers, effort_marks(folder))
    with canvas.styled():
        if name == SENSITIVITY:
            figure = sensitivity_plot.draw(list(read_table(folder / "sensitivity.csv")), styles)
        else:
            profile = PROFILE_FIGURES[name]
            kind = PROFILES[profile]
            rows = (row for row in read_table(folder / "curves.csv") if row["profile"] == profile)
            plots = arrange(curves_from_rows(rows), profile, record.lambda_)
            write_file(folder / f"{name}.tex", tex.pgfplots(plots, styles, kind))
            figure = profile_plots.draw(plots, styles, kind)
        canvas.add_footnotes(figure, footnotes_of(styles.values()))
        canvas.save(figure, folder / name)
