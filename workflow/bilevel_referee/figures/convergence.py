"""Convergence plots: the F that a run has reached against its upper evaluations, and its claims."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from bilevel_referee.arrays import Array
from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import SolverStyle, solver_style
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import replacing
from bilevel_referee.referee.strategies import STRATEGIES, repairs
from bilevel_referee.scoring.benchmark import RunKey
from bilevel_referee.scoring.study_record import StudyRecord
from bilevel_referee.scoring.verdicts import Verdicts, read_verdicts, rows_by_run

_ROWS, _COLUMNS = 4, 3
_WORTH: dict[str, Any] = {"marker": ".", "markersize": 4, "linestyle": ""}
_UNCHALLENGED: dict[str, Any] = _WORTH | {"markersize": 3, "alpha": 0.45}


def write_convergence(verdicts: Path, record: StudyRecord, path: Path) -> None:
    """A plot for each instance, under the study's main strategy, with a line for each run."""
    claims = read_verdicts(r for r in read_table(verdicts) if r["strategy"] == record.main_strategy)
    claims["F"][claims["verdict"] == "infeasible"] = np.nan  # A named answer that is no claim.
    runs = {run: claims[own] for run, own in rows_by_run(claims).items()}
    styles = {solver.name: solver_style(solver.label, solver.style) for solver in record.solvers}
    names = [instance.name for instance in record.instances]
    is_repaired = repairs(record.main_strategy)
    with canvas.styled(), replacing(path) as draft:
        keys = canvas.solver_keys(styles.values())
        if record.main_strategy != "none":
            judge = "complete" if is_repaired else record.main_strategy
            cross = Line2D([], [], color="0.3", marker="x", linestyle="")
            keys.append((cross, f"Revoked by the {STRATEGIES[judge].title}"))
        if is_repaired:
            keys.append((Line2D([], [], color="0.3", **_WORTH), "Its true worth"))
        if _passed_over(claims).any():
            keys.append(
                (Line2D([], [], color="0.3", **_UNCHALLENGED), "Neither challenged nor kept")
            )
        columns = min(_COLUMNS, len(names))
        rows = min(_ROWS, math.ceil(len(names) / columns))
        # One figure serves every page, since making its axes costs as much as drawing them.
        figure, grid = canvas.grid(rows, columns, keys, size=(1.85, 1.55), gap=(0.55, 0.55))
        plots = [axes for row in grid for axes in row]
        figure.supxlabel("Upper-level evaluations", fontsize=9, y=0.15 / figure.get_figheight())
        label = "Worth of the answer in $F$" if is_repaired else "Lowest kept $F$"
        figure.supylabel(label, fontsize=9, x=0.05 / figure.get_figwidth())
        with PdfPages(draft, metadata=canvas.METADATA[".pdf"]) as pages:
            for first in range(0, len(names), len(plots)):
                for index, axes in enumerate(plots, first):
                    axes.set_visible(index < len(names))
                    if index < len(names):
                        _draw(axes, names[index], record.seeds, runs, styles)
                pages.savefig(figure)


def _passed_over(claims: Verdicts) -> NDArray[np.bool]:
    return np.asarray((claims["verdict"] == "unchallenged") & (claims["kept"] != 1))


def _reached(claims: Verdicts) -> tuple[Array, Array]:
    """A line's steps: the lowest kept F or, under `repaired`, what the answer is worth."""
    if np.isnan(claims["F_repaired"]).all():
        kept = claims[claims["kept"] == 1]
        return kept["n_ul"], np.minimum.accumulate(kept["F"])
    answers = claims[claims["new_answer"] == 1]
    worth = answers["F_repaired"]
    return answers["n_ul"], np.where(np.isfinite(worth), worth, np.nan)


def _draw(
    axes: Axes,
    instance: str,
    seeds: Sequence[int],
    runs: Mapping[RunKey, Verdicts],
    styles: Mapping[str, SolverStyle],
) -> None:
    for artist in [*axes.lines, *axes.texts, *axes.collections]:
        artist.remove()
    shown = [
        (style, runs[s, instance, k])
        for s, style in styles.items()
        for k in seeds
        if (s, instance, k) in runs
    ]
    end = max([2, *(history["n_ul"][-1] for _, history in shown)])
    for style, history in shown:
        line = canvas.line_style(style)
        n_ul, F = _reached(history)
        if np.isfinite(F).any():
            last = len(F) - 1 if np.isfinite(history["F_repaired"]).any() else int(F.argmin())
            axes.step(
                np.append(n_ul, end), np.append(F, F[-1]), where="post", markevery=[last], **line
            )
        if len(others := history[_passed_over(history)]):
            axes.plot(others["n_ul"], others["F"], color=line["color"], **_UNCHALLENGED)
        revoked = history["verdict"] == "revoked"
        x, y = history["n_ul"][revoked], history["F"][revoked]
        axes.plot(x, y, "x", color=line["color"], markersize=3.5, alpha=0.8)
        if (has := np.isfinite(worth := history["F_repaired"][revoked])).any():
            axes.vlines(x[has], y[has], worth[has], line["color"], linewidth=0.4, alpha=0.5)
            axes.plot(x[has], worth[has], color=line["color"], **_WORTH)
    values = np.concatenate([[], *(np.append(each["F"], each["F_repaired"]) for _, each in shown)])
    if not len(values := values[np.isfinite(values)]):
        axes.text(0.5, 0.5, "No feasible point", ha="center", transform=axes.transAxes)
        values = np.zeros(1)
    low, high = values.min(), values.max()
    margin = 0.06 * (high - low) if high - low > 1e-3 * abs(high) else 0.01 * abs(high) or 1
    axes.set(xlim=(0, 1.04 * end), ylim=(low - margin, high + margin))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:.5g}".replace("-", "−")))
    # The labels are empty. Fixing their places saves measuring every tick label to place them.
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.set_title(instance, y=1, pad=4, fontsize=8.5, parse_math=False)
