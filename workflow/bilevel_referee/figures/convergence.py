"""Convergence plots: the lowest kept F against upper evaluations, with revoked points marked."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bilevel_referee.basics.files import replacing
from bilevel_referee.basics.tables import read_table
from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import STRATEGY_TITLES, Look, looks_of
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.record import read_record
from bilevel_referee.profiles.solved import RunKey, group
from bilevel_referee.profiles.tabulate import run_of

_ROWS, _COLUMNS = 4, 3


def write_convergence(verdicts: Path, study: Path, path: Path) -> None:
    """A plot for each instance, under the study's strictest strategy, with a line for each run."""
    record = read_record(study)
    runs = group(
        (
            run_of(row),
            (
                float(row["n_ul"]),
                float(row["F"]),
                row["kept"] == "true",
                row["verdict"] == "revoked",
            ),
        )
        for row in read_table(verdicts)
        if row["strategy"] == record.strictest
    )
    looks = looks_of(record.solvers)
    names = [instance.name for instance in record.instances]
    with canvas.styled(), replacing(path) as draft:
        keys: list[tuple[Artist, str]] = canvas.solver_keys(looks.values())
        if record.strictest != "none":
            cross = Line2D([], [], color="0.3", marker="x", linestyle="")
            keys.append((cross, f"Revoked by the {STRATEGY_TITLES[record.strictest]}"))
        columns = min(_COLUMNS, len(names))
        rows = min(_ROWS, -(-len(names) // columns))
        # One figure serves every page, since making its axes costs as much as drawing them.
        figure, grid = canvas.grid(rows, columns, keys, size=(1.85, 1.55), gap=(0.55, 0.55))
        plots = [axes for row in grid for axes in row]
        figure.supxlabel("Upper-level evaluations", fontsize=9, y=0.15 / figure.get_figheight())
        figure.supylabel("Lowest kept $F$", fontsize=9, x=0.05 / figure.get_figwidth())
        with PdfPages(draft, metadata=canvas.METADATA[".pdf"]) as pages:
            for first in range(0, len(names), len(plots)):
                for index, axes in enumerate(plots, first):
                    axes.set_visible(index < len(names))
                    if index < len(names):
                        _draw(axes, names[index], record.seeds, runs, looks)
                pages.savefig(figure)


def _draw(
    axes: Axes,
    instance: str,
    seeds: Sequence[int],
    runs: Mapping[RunKey, Array],
    looks: Mapping[str, Look],
) -> None:
    for artist in [*axes.lines, *axes.texts]:
        artist.remove()
    shown = [
        (look, runs[s, instance, k])
        for s, look in looks.items()
        for k in seeds
        if (s, instance, k) in runs
    ]
    end = max([2, *(points[-1, 0] for _, points in shown)])
    for look, points in shown:
        style = canvas.line_style(look)
        kept, revoked = points[points[:, 2] == 1], points[points[:, 3] == 1]
        if len(kept):
            best = np.minimum.accumulate(kept[:, 1])
            x, y = np.append(kept[:, 0], end), np.append(best, best[-1])
            axes.step(x, y, where="post", markevery=[int(best.argmin())], **style)
        axes.plot(*revoked[:, :2].T, "x", color=style["color"], markersize=3.5, alpha=0.8)
    if not shown:
        axes.text(0.5, 0.5, "No feasible point", ha="center", transform=axes.transAxes)
    values = np.concatenate([points[:, 1] for _, points in shown] or [np.zeros(1)])
    low, high = values.min(), values.max()
    margin = 0.06 * (high - low) if high - low > 1e-3 * abs(high) else 0.01 * abs(high) or 1
    axes.set(xlim=(0, 1.04 * end), ylim=(low - margin, high + margin))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:.5g}".replace("-", "−")))
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.set_title(instance, y=1, pad=4, fontsize=8.5, parse_math=False)
