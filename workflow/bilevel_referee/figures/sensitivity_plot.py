"""Each solver's score against eps_obj and against λ, and its false answers against eps_obj."""

import math
from collections.abc import Callable, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import SolverStyle
from bilevel_referee.referee.strategies import STRATEGIES

Row = Mapping[str, str]

_SHADE = "0.6"
_AXES = {
    "eps_obj": r"Tolerance $\varepsilon_\mathrm{obj}$",
    "lambda": r"Cost ratio $\lambda$, for all instances",
}


def draw(rows: Sequence[Row], styles: Mapping[str, SolverStyle]) -> Figure:
    """From the rows of sensitivity.csv."""
    by_parameter = {name: [row for row in rows if row["parameter"] == name] for name in _AXES}
    against_eps_obj, scored = by_parameter["eps_obj"], list(filter(None, by_parameter.values()))
    keys = canvas.solver_keys(styles.values())
    if any(row["flip"] == "true" for row in rows):
        keys.append((Patch(color=_SHADE), "Order changes"))
    count, width = (3, 1.85) if against_eps_obj else (1, 3.0)
    figure, (plots,) = canvas.grid(1, count, keys, size=(width, 2.0), gap=(0.6, 0))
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
