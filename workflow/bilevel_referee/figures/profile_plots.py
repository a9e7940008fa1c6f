"""Draw arranged profiles with Matplotlib."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from bilevel_referee.figures import canvas
from bilevel_referee.figures.layout import Panel
from bilevel_referee.figures.style import Look

_MARKERS_PER_LINE = 4


def draw(panels: Sequence[Sequence[Panel]], looks: Mapping[str, Look], kind: str) -> Figure:
    keys: list[tuple[Artist, str]] = canvas.solver_keys(looks.values())
    if kind == "log-ratio":
        keys = [
            (Patch(**_area(look, index)), f"{look.label} needs less")
            for index, look in enumerate(looks.values())
        ]
    title_lines = 1 + max(panel.title.count("\n") for panel in panels[0])
    stacked = any(row[0].title for row in panels[1:])
    columns = len(panels[0])
    figure, axes = canvas.grid(
        len(panels),
        columns,
        keys,
        size=({1: 2.6, 2: 2.4, 3: 2.04}.get(columns, 1.5), 1.35 if len(panels) > 1 else 1.7),
        gap=(0.13, 1.0 if stacked else 0.13),
        title_lines=title_lines,
    )
    for row, plots in zip(panels, axes):
        for panel, plot in zip(row, plots):
            _frame(plot, panel, kind)
            (_draw_ratios if kind == "log-ratio" else _draw_steps)(plot, panel, looks)
    return figure


def _frame(axes: Axes, panel: Panel, kind: str) -> None:
    low, high = panel.x_range
    if panel.base:
        axes.set_xscale("log", base=panel.base)
        first, last = math.ceil(math.log(low, panel.base)), math.floor(math.log(high, panel.base))
        powers = range(first, last + 1, 1 + (last - first) // 6)
        labels = [f"$10^{{{p}}}$" if panel.base == 10 else f"{2**p:g}" for p in powers]
        axes.set_xticks([float(panel.base) ** p for p in powers], labels)
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.set_xticks(np.linspace(low, high, 5)[:-1])
    if kind != "log-ratio":
        axes.set_yticks(range(0, 101, 25))
    axes.set(xlim=panel.x_range, ylim=panel.y_range)
    axes.tick_params(labelbottom=bool(panel.x_label), labelleft=bool(panel.y_label))
    canvas.name_axes(axes, panel.title, panel.x_label, panel.y_label)


def _draw_steps(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    spread = np.geomspace if panel.base else np.linspace
    places = spread(*panel.x_range, _MARKERS_PER_LINE * len(panel.lines) + 2)[1:-1]
    for index, (solver, steps) in enumerate(panel.lines.items()):
        style = canvas.line_style(looks[solver])
        x, y, low, high = steps.T
        if (low != high).any():
            axes.fill_between(x, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
        axes.step(x, y, where="post", **style | {"marker": ""})
        # Solvers take turns at the markers, so that curves which coincide can both be seen.
        at = places[index :: len(panel.lines)]
        heights = y[np.searchsorted(x, at, side="right") - 1]
        axes.plot(at, heights, **style | {"linestyle": ""}, zorder=3)


def _draw_ratios(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    (steps,) = panel.lines.values()
    x, y = steps[:, 0], steps[:, 1]
    for index, (look, side) in enumerate(zip(looks.values(), (np.minimum, np.maximum))):
        axes.fill_between(x, side(y, 0), step="post", **_area(look, index))


def _area(look: Look, index: int) -> dict[str, Any]:
    colour = f"#{look.colour}"
    return {"facecolor": colour + ("99", "33")[index], "edgecolor": colour, "linewidth": 0.7}
