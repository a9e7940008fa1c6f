"""Draw arranged profiles with Matplotlib."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from bilevel_referee.figures import canvas
from bilevel_referee.figures.catalogue import PlotKind
from bilevel_referee.figures.layout import Plot, has_band, y_ticks
from bilevel_referee.figures.style import SolverStyle, band_opacity

_MARKERS_PER_LINE = 4


def draw(
    plots: Sequence[Sequence[Plot]], styles: Mapping[str, SolverStyle], kind: PlotKind
) -> Figure:
    keys = canvas.solver_keys(styles.values())
    if kind.pairwise:
        keys = [
            (Patch(**_area(style, index)), f"{style.label} needs less")
            for index, style in enumerate(styles.values())
        ]
    elif has_band(plots):
        keys.append((Patch(**_band("black", len(styles))), kind.band))
    title_lines = 1 + max(plot.title.count("\n") for plot in plots[0])
    stacked = any(row[0].title for row in plots[1:])
    columns = len(plots[0])
    figure, axes_grid = canvas.grid(
        len(plots),
        columns,
        keys,
        size=({1: 2.6, 2: 2.4, 3: 2.04}.get(columns, 1.5), 1.35 if len(plots) > 1 else 1.7),
        gap=(0.13, 1.0 if stacked else 0.13),
        title_lines=title_lines,
        ticks_width=_y_ticks_width(kind),
    )
    for row, axes_row in zip(plots, axes_grid):
        for plot, axes in zip(row, axes_row):
            _frame(axes, plot, kind)
            (_draw_ratios if kind.pairwise else _draw_steps)(axes, plot, styles)
    return figure


def _y_ticks_width(kind: PlotKind) -> float:
    return canvas.TICKS_WIDTH + (0.2 if kind.y_powers else 0)


def _frame(axes: Axes, plot: Plot, kind: PlotKind) -> None:
    low, high = plot.x_range
    if plot.base:
        axes.set_xscale("log", base=plot.base)
        first, last = math.ceil(math.log(low, plot.base)), math.floor(math.log(high, plot.base))
        powers = range(first, last + 1, 1 + (last - first) // 6)
        is_short = plot.base == 2 and last <= 13
        labels = [f"{2**p:g}" if is_short else f"${plot.base}^{{{p}}}$" for p in powers]
        axes.set_xticks([float(plot.base) ** p for p in powers], labels)
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.set_xticks(np.linspace(low, high, 5)[:-1])
    if kind.y_powers:
        axes.set_yscale("log")
        axes.set_yticks(*zip(*y_ticks(kind).items()))
        axes.yaxis.set_minor_locator(NullLocator())
    elif not kind.pairwise:
        axes.set_yticks(range(0, 101, 25))
    axes.set(xlim=plot.x_range, ylim=plot.y_range)
    axes.tick_params(labelbottom=bool(plot.x_label), labelleft=bool(plot.y_label))
    canvas.name_axes(axes, plot.title, plot.x_label, plot.y_label, _y_ticks_width(kind))


def _draw_steps(axes: Axes, plot: Plot, styles: Mapping[str, SolverStyle]) -> None:
    spread = np.geomspace if plot.base else np.linspace
    places = spread(*plot.x_range, _MARKERS_PER_LINE * len(plot.lines) + 2)[1:-1]
    for index, (solver, steps) in enumerate(plot.lines.items()):
        line = canvas.line_style(styles[solver])
        x, y = steps.x, steps.y
        if steps.has_band:
            band = _band(line["color"], len(plot.lines))
            axes.fill_between(x, steps.low, steps.high, step="post", **band)
        axes.step(x, y, where="post", **line | {"marker": ""})
        # Solvers take turns at the markers, so that curves which coincide can both be seen.
        at = places[index :: len(plot.lines)]
        heights = y[np.searchsorted(x, at, side="right") - 1]
        axes.plot(at, heights, **line | {"linestyle": ""}, zorder=3)


def _draw_ratios(axes: Axes, plot: Plot, styles: Mapping[str, SolverStyle]) -> None:
    (steps,) = plot.lines.values()
    for index, (style, side) in enumerate(zip(styles.values(), (np.minimum, np.maximum))):
        axes.fill_between(steps.x, side(steps.y, 0), step="post", **_area(style, index))


def _band(colour: str, count: int) -> dict[str, Any]:
    fill = colour, band_opacity(count)
    return {"facecolor": fill, "edgecolor": (colour, 0.7), "linewidth": 0.4}


def _area(style: SolverStyle, index: int) -> dict[str, Any]:
    colour = f"#{style.colour}"
    return {"facecolor": colour + ("99", "33")[index], "edgecolor": colour, "linewidth": 0.7}
