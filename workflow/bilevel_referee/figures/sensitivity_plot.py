"""Each solver's score against eps_obj and against λ, and where the order of the scores changes."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from bilevel_referee.figures import canvas
from bilevel_referee.figures.style import SolverStyle
from bilevel_referee.referee.strategies import STRATEGIES

_SHADE = "0.6"
_AXES = {
    "eps_obj": r"Tolerance $\varepsilon_\mathrm{obj}$",
    "lambda": r"Cost ratio $\lambda$, the same for all instances",
}


def draw(rows: Sequence[Mapping[str, str]], styles: Mapping[str, SolverStyle]) -> Figure:
    """From the rows of sensitivity.csv."""
    parameters = list(dict.fromkeys(row["parameter"] for row in rows))
    keys = canvas.solver_keys(styles.values())
    if any(row["flip"] == "true" for row in rows):
        keys.append((Patch(color=_SHADE), "Order changes"))
    figure, (plots,) = canvas.grid(1, len(parameters), keys, size=(3.0, 2.0), gap=(0.45, 0))
    highest = max(float(row["score"]) for row in rows)
    for axes, parameter in zip(plots, parameters):
        own = [row for row in rows if row["parameter"] == parameter]
        values = list(dict.fromkeys(float(row["value"]) for row in own))
        for solver, style in styles.items():
            scores = [float(row["score"]) for row in own if row["solver"] == solver]
            axes.plot(values, scores, **canvas.line_style(style))
        for value in sorted({float(row["value"]) for row in own if row["flip"] == "true"}):
            before = values[values.index(value) - 1]
            axes.axvspan(before, value, ymax=0.035, color=_SHADE, linewidth=0)
        axes.set(xscale="log", ylim=(0, 1.1 * highest or 1))
        axes.xaxis.set_minor_locator(NullLocator())
        y_label = "Score (area under the data profile)" if axes is plots[0] else ""
        canvas.name_axes(axes, STRATEGIES[own[0]["strategy"]].title, _AXES[parameter], y_label)
    return figure
