"""Write a study's figures and TeX from the tables in its folder."""

from pathlib import Path

from bilevel_referee.figures import canvas, pgfplots, profile_plots, sensitivity_plot
from bilevel_referee.figures.catalogue import CURVE_FIGURES, SENSITIVITY
from bilevel_referee.figures.layout import arrange
from bilevel_referee.figures.style import styles_and_notes, unchecked_note
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.scoring.kinds import PLOTS, REGRET
from bilevel_referee.scoring.profiles import curves_from_rows
from bilevel_referee.scoring.study_record import read_record


def render(folder: Path, name: str) -> None:
    """One figure of the catalogue, in all its formats."""
    record = read_record(folder / "study.json")
    styles, notes = styles_and_notes(folder, record)
    ranking = read_table(folder / "ranking.csv")
    notes += unchecked_note(
        ((r["strategy"], r["solver"], int(r["unchecked"])) for r in ranking), styles
    )
    with canvas.styled():
        if name == SENSITIVITY:
            figure = sensitivity_plot.draw(list(read_table(folder / "sensitivity.csv")), styles)
        else:
            profile = CURVE_FIGURES[name]
            table = read_table(folder / ("regret.csv" if profile == REGRET else "curves.csv"))
            curves = curves_from_rows(row for row in table if row["profile"] == profile)
            plots, kind = arrange(curves, profile, record.lambda_), PLOTS[profile]
            write_file(folder / f"{name}.tex", pgfplots.source(plots, styles, kind, notes))
            figure = profile_plots.draw(plots, styles, kind)
        canvas.add_footnotes(figure, notes)
        canvas.save(figure, folder / name)
