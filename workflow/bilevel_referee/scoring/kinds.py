"""The kinds of profile. An entry here gives a study its curves, its figure and its TeX."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bilevel_referee.arrays import Array
from bilevel_referee.scoring.scored_runs import Benchmark
from bilevel_referee.scoring.solved import in_units, ratios
from bilevel_referee.scoring.steps import Steps, log_ratios, share_beyond, share_within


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


@dataclass(frozen=True, kw_only=True)
class ProfileKind(PlotKind):
    """A plot whose curves follow from one value for each run.

    steps: Gives the solvers' curves, from the benchmark, the runs' values and the effort's name.
    of_effort: A run's value is its effort N, so there is a plot for each τ and effort. Otherwise
        the value is the run's number of correct digits.
    """

    steps: Callable[[Benchmark, Array, str], list[Steps]]
    of_effort: bool = True


def _data(benchmark: Benchmark, N: Array, effort: str) -> list[Steps]:
    return [share_within(own, 0.0) for own in in_units(benchmark, N, effort)]


def _data_range(x: Array) -> tuple[float, float]:
    x = x[x > 0] if (x > 0).any() else np.ones(1)
    return float(x.min()) / 1.5, max(float(x.max()) * 1.5, float(x.min()) * 30)


PROFILES = {
    "data": ProfileKind(
        steps=_data,
        caption="Data profiles: the share of instances that each solver τ-solves within a "
        "number of budget units.",
        x_range=_data_range,
        log_base=10,
    ),
    "performance": ProfileKind(
        steps=lambda benchmark, N, effort: [share_within(own, 1.0) for own in ratios(N)],
        caption="Performance profiles: the share of instances that each solver τ-solves within "
        "α times the least effort of any solver.",
        x_range=lambda x: (1.0, max(float(x.max()) * 1.3, 4.0)),
        x_label=r"Ratio $\alpha$ to the least effort",
        log_base=2,
    ),
    "accuracy": ProfileKind(
        steps=lambda benchmark, digits, effort: list(map(share_beyond, digits)),
        caption="Accuracy profiles: the share of instances on which each solver's best kept "
        "point has at least d correct digits, between F⁰ and F*.",
        x_range=lambda x: (0.0, 16.0),
        of_effort=False,
        x_label="Correct digits $d$",
        y_label="Instances (%)",
    ),
    "log-ratio": ProfileKind(
        steps=lambda benchmark, N, effort: [log_ratios(N)],
        caption="Log-ratio profiles: log₂ of the first solver's effort over the second's, run by "
        "run. A bar that reaches the edge is a run that only one of them solves.",
        x_range=lambda x: (0.0, 100.0),
        x_label="Runs, by ratio (%)",
        y_label=r"$\log_2$ of effort ratio",
        pairwise=True,
    ),
}

# Regret is not a share of the instances, so its curves go in regret.csv and not in curves.csv.
REGRET = "regret"
PLOTS: dict[str, PlotKind] = {
    **PROFILES,
    REGRET: PlotKind(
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


def kinds_for(solver_count: int) -> dict[str, ProfileKind]:
    """The kinds of profile that a study has. A pairwise kind needs exactly two solvers."""
    return {name: k for name, k in PROFILES.items() if solver_count == 2 or not k.pairwise}
