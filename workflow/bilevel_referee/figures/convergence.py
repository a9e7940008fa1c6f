"""Convergence plots: the F that a run has reached against its upper evaluations, and its claims."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bilevel_referee.arrays import Array
from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import SolverStyle, solver_style
from bilevel_referee.files.tables import read_table
from bilevel_referee.files.writing import replacing
from bilevel_referee.referee.strategies import STRATEGIES, repairs
from bilevel_referee.scoring.scored_runs import RunKey, run_of
from bilevel_referee.scoring.study_record import StudyRecord

_ROWS, _COLUMNS = 4, 3
_WORTH: dict[str, Any] = {"marker": ".", "markersize": 4, "linestyle": ""}


@dataclass(frozen=True)
class _History:
    """A run's claims. `kept`, `revoked` and `new_answer` are 1 or 0.

    worth: F_repaired, or NaN under another strategy.
    """

    n_ul: Array
    F: Array
    kept: Array
    revoked: Array
    worth: Array
    new_answer: Array

    def reached(self) -> tuple[Array, Array]:
        """The line's steps: the lowest kept F or, under `repaired`, what the answer is worth."""
        if np.isnan(self.worth).all():
            return self.n_ul[self.kept == 1], np.minimum.accumulate(self.F[self.kept == 1])
        worth = self.worth[self.new_answer == 1]
        return self.n_ul[self.new_answer == 1], np.where(np.isfinite(worth), worth, np.nan)


def write_convergence(verdicts: Path, record: StudyRecord, path: Path) -> None:
    """A plot for each instance, under the study's main strategy, with a line for each run."""
    runs = _read_histories(verdicts, record.main_strategy)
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
        columns = min(_COLUMNS, len(names))
        rows = min(_ROWS, -(-len(names) // columns))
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


def _read_histories(verdicts: Path, strategy: str) -> dict[RunKey, _History]:
    rows = defaultdict(list)
    for row in read_table(verdicts):
        if row["strategy"] == strategy:
            flags = row["kept"] == "true", row["verdict"] == "revoked"
            F = math.nan if row["verdict"] == "infeasible" else float(row["F"])
            repair = float(row.get("F_repaired") or math.nan), row.get("new_answer") == "true"
            rows[run_of(row)].append((float(row["n_ul"]), F, *flags, *repair))
    return {run: _History(*np.array(own, dtype=float).T) for run, own in rows.items()}


def _draw(
    axes: Axes,
    instance: str,
    seeds: Sequence[int],
    runs: Mapping[RunKey, _History],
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
    end = max([2, *(history.n_ul[-1] for _, history in shown)])
    for style, history in shown:
        line = canvas.line_style(style)
        n_ul, F = history.reached()
        if np.isfinite(F).any():
            last = len(F) - 1 if np.isfinite(history.worth).any() else int(F.argmin())
            axes.step(
                np.append(n_ul, end), np.append(F, F[-1]), where="post", markevery=[last], **line
            )
        revoked = history.revoked == 1
        x, y = history.n_ul[revoked], history.F[revoked]
        axes.plot(x, y, "x", color=line["color"], markersize=3.5, alpha=0.8)
        if (has := np.isfinite(worth := history.worth[revoked])).any():
            axes.vlines(x[has], y[has], worth[has], line["color"], linewidth=0.4, alpha=0.5)
            axes.plot(x[has], worth[has], color=line["color"], **_WORTH)
    values = np.concatenate([[], *(np.append(each.F, each.worth) for _, each in shown)])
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
