"""Each solver's score against eps_obj and against λ, and its false answers against eps_obj."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from operator import itemgetter

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import SolverStyle
from bilevel_referee.referee.strategies import STRATEGIES

Row = Mapping[str, str]

_SHADE = "0.6"
# By the number of plots of scores: the rows and columns, and the size of a plot in inches.
_GRIDS = {1: ((1, 1), (3.0, 2.0)), 2: ((1, 3), (1.85, 2.0)), 3: ((2, 2), (2.6, 1.7))}
_AXES = {
    "eps_obj": r"Tolerance $\varepsilon_\mathrm{obj}$",
    "lambda": r"Cost ratio $\lambda$, for all instances",
}


def draw(rows: Sequence[Row], styles: Mapping[str, SolverStyle]) -> Figure:
    """From the rows of sensitivity.csv."""
    scored = [list(own) for _, own in groupby(rows, itemgetter("parameter", "strategy"))]
    against_eps_obj = scored[0] if len(scored) > 1 else []
    keys = canvas.solver_keys(styles.values())
    if any(row["flip"] == "true" for row in rows):
        keys.append((Patch(color=_SHADE), "Order changes"))
    shape, size = _GRIDS[len(scored)]
    figure, grid = canvas.grid(*shape, keys, size=size, gap=(0.6, 0.8))
    plots = [axes for row in grid for axes in row]
    if len(scored) == 3:  # Complete and Repaired go side by side.
        plots[1:] = plots[2], plots[3], plots[1]
    highest = max(float(row["score"]) for row in rows)
    for axes, own in zip(plots[-len(scored) :], scored):
        _plot(axes, own, styles, lambda row: float(row["score"]), "Score")
        axes.set_ylim(0, 1.1 * highest or 1)
        values = list(dict.fromkeys(float(row["value"]) for row in own))
        for value in sorted({float(row["value"]) for row in own if row["flip"] == "true"}):
            before = values[values.index(value) - 1]
            axes.axvspan(before, value, ymax=0.035, color=_SHADE, linewidth=0)
    if against_eps_obj:
        _plot(plots[0], against_eps_obj, styles, _false_share, "Share of answers that are false")
        plots[0].set_ylim(-0.02, 1.02)
        # On a black box, Repaired may lack the first values.
        plots[-2].set_xlim(plots[0].get_xlim())
    return figure


def _false_share(row: Row) -> float:
    return int(row["false_answers"]) / int(row["answers"]) if int(row["answers"]) else math.nan


def _plot(
    axes: Axes,
    rows: Sequence[Row],
    styles: Mapping[str, SolverStyle],
    height: Callable[[Row], float],
    label: str,
) -> None:
    for solver, style in styles.items():
        own = [row for row in rows if row["solver"] == solver]
        values = [float(row["value"]) for row in own]
        axes.plot(values, list(map(height, own)), **canvas.line_style(style))
    axes.set_xscale("log")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5]))
    title = STRATEGIES[rows[0]["strategy"]].title
    canvas.name_axes(axes, title, _AXES[rows[0]["parameter"]], label)
