"""Draw a study's figures from the tables in its folder, or one figure from a table's rows."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from bilevel_referee.errors import InputError, nearest
from bilevel_referee.figures import canvas, pgfplots, profile_plots, sensitivity_plot
from bilevel_referee.figures.catalogue import CURVE_FIGURES, PLOTS, SENSITIVITY
from bilevel_referee.figures.glyphs import glyph_warning
from bilevel_referee.figures.layout import arrange, unit_note
from bilevel_referee.figures.style import (
    footnotes_of,
    solver_style,
    styles_and_notes,
    unchecked_note,
)
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import write_file
from bilevel_referee.scoring.profiles import curves_from_rows
from bilevel_referee.scoring.results import Row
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
            table = read_table(folder / ("regret.csv" if profile == "regret" else "curves.csv"))
            curves = curves_from_rows(row for row in table if row["profile"] == profile)
            plots, kind = arrange(curves, profile, record.lambda_), PLOTS[profile]
            notes += unit_note(curves, kind)
            write_file(folder / f"{name}.tex", pgfplots.source(plots, styles, kind, notes))
            figure = profile_plots.draw(plots, styles, kind)
        canvas.add_footnotes(figure, notes)
        canvas.save(figure, folder / name)


def figure_of(rows: Sequence[Row], profile: str) -> tuple[Figure, str]:
    """The figure of one kind of profile among these rows, and any warning on its labels."""
    kinds = [name for name, plot in PLOTS.items() if not plot.pairwise]
    if profile not in kinds:
        raise InputError(f"unknown kind of profile '{profile}'; {nearest(profile, kinds)}")
    curves = curves_from_rows(row for row in rows if row["profile"] == profile)
    if not curves:
        raise InputError(f"there are no profiles to draw of the kind '{profile}'")
    if len({(curve.reference, curve.start_value) for curve in curves}) > 1:
        raise InputError(
            "these profiles have different references or start values; draw each in its own figure"
        )
    solvers = dict.fromkeys(row["solver"] for row in rows)
    styles = {name: solver_style(str(name), index) for index, name in enumerate(solvers)}
    notes = footnotes_of(styles.values(), curves[0].reference, curves[0].start_value)
    notes += unchecked_note(((c.strategy, c.solver, c.unchecked) for c in curves), styles)
    notes += unit_note(curves, PLOTS[profile])
    with canvas.styled():
        figure = profile_plots.draw(arrange(curves, profile), styles, PLOTS[profile])
        canvas.add_footnotes(figure, notes)
    return figure, glyph_warning(style.label for style in styles.values())
