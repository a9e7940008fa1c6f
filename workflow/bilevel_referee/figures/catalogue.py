"""Which figures a study has. The workflow reads this, so it imports no plotting library."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.referee.strategies import DECISIVE

FORMATS = ("pdf", "svg", "png")
SENSITIVITY = "sensitivity"


@dataclass(frozen=True, kw_only=True)
class PlotKind:
    """How a kind of step curve is drawn. Labels may hold TeX between `$`.

    x_range: Gives the limits of the x axis, from every x at which a curve steps.
    x_label: If this is empty, the axis is labelled with the effort's budget unit.
    log_base: The base of a logarithmic x axis, or 0 for a linear one.
    y_powers: The ticks of a logarithmic y axis, as powers of ten. Values below the first tick are
        drawn at that tick.
    band: What the legend says of the band around a curve.
    pairwise: The plot compares exactly two solvers, as one curve with an area on each side of 0.
    """

    caption: str
    x_range: Callable[[Array], tuple[float, float]]
    x_label: str = ""
    y_label: str = "Instances solved (%)"
    log_base: int = 0
    y_powers: tuple[int, ...] = ()
    band: str = "Range over the seeds"
    pairwise: bool = False


def _data_range(x: Array) -> tuple[float, float]:
    x = x[x > 0] if (x > 0).any() else np.ones(1)
    return float(x.min()) / 1.5, max(float(x.max()) * 1.5, float(x.min()) * 30)


# By the name in the column `profile` of curves.csv or regret.csv.
PLOTS = {
    "data": PlotKind(
        caption="Data profiles: the share of instances that each solver τ-solves within a "
        "number of budget units.",
        x_range=_data_range,
        log_base=10,
    ),
    "performance": PlotKind(
        caption="Performance profiles: the share of instances that each solver τ-solves within "
        "α times the least effort of any solver.",
        x_range=lambda x: (1.0, max(float(x.max()) * 1.3, 4.0)),
        x_label=r"Ratio $\alpha$ to the least effort",
        log_base=2,
    ),
    "accuracy": PlotKind(
        caption="Accuracy profiles: the share of instances on which each solver's best kept "
        "point has at least d correct digits, between F⁰ and F*.",
        x_range=lambda x: (0.0, 16.0),
        x_label="Correct digits $d$",
        y_label="Instances (%)",
    ),
    "log-ratio": PlotKind(
        caption="Log-ratio profiles: log₂ of the first solver's effort over the second's, run by "
        "run. A bar that reaches the edge is a run that only one of them solves.",
        x_range=lambda x: (0.0, 100.0),
        x_label="Runs, by ratio (%)",
        y_label=r"$\log_2$ of effort ratio",
        pairwise=True,
    ),
    "regret": PlotKind(
        caption="Regret: the share of the way from F⁰ to F* that is left after a number of budget "
        "units. A line is the median over all instances and seeds, and its band holds the middle "
        "half of those runs.",
        x_range=_data_range,
        y_label="Median regret\n$(F - F^*)/(F^0 - F^*)$",
        log_base=10,
        y_powers=(-8, -6, -4, -2, 0),
        band="Quartiles of the runs",
    ),
}
# The kind of curve that each figure shows, by the figure's file name.
CURVE_FIGURES = {kind if kind == "regret" else f"{kind}-profiles": kind for kind in PLOTS}
CAPTIONS = {
    **{figure: PLOTS[kind].caption for figure, kind in CURVE_FIGURES.items()},
    SENSITIVITY: "Each solver's score against the cost ratio λ and, where every claim is "
    "challenged, the share of its answers that are false and its score against eps_obj. A grey bar "
    "at the foot marks where the order of the scores changes, which may be by chance.",
}


def figure_names(solver_count: int, main_strategy: str) -> list[str]:
    """A pairwise kind needs exactly two solvers, and regret needs a verdict on every claim."""
    kinds = {kind for kind, plot in PLOTS.items() if solver_count == 2 or not plot.pairwise}
    kinds -= {"regret"} if main_strategy == DECISIVE else set()
    return [*(name for name, kind in CURVE_FIGURES.items() if kind in kinds), SENSITIVITY]


def figure_files(name: str) -> list[str]:
    """A figure of curves also comes as pgfplots source."""
    suffixes = [*FORMATS, "tex"] if name in CURVE_FIGURES else FORMATS
    return [f"{name}.{suffix}" for suffix in suffixes]
