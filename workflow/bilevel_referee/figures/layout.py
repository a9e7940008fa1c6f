"""Arrange profiles as the paper does: a column for each strategy or effort, a row for each τ.

The arrangement is plain data, which Matplotlib and pgfplots then draw alike.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.figures.catalogue import PLOTS, PlotKind
from bilevel_referee.referee.strategies import STRATEGIES
from bilevel_referee.scoring.effort import EFFORTS
from bilevel_referee.scoring.profiles import Curve, Steps

_UNIT_NOTE = "c is the cost of a gradient of f, in evaluations."


@dataclass(frozen=True)
class Plot:
    """One plot. Texts are empty where a neighbour's serve, and may hold TeX between `$`.

    `lines` has each solver's steps, cut or continued to fill `x_range`.
    A `base` of 0 is a linear x axis.
    """

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    base: int
    lines: Mapping[str, Steps]


def arrange(curves: Sequence[Curve], profile: str, lambda_: float | str = "") -> list[list[Plot]]:
    kind = PLOTS[profile]
    curves = [curve for curve in curves if curve.profile == profile]
    strategies = list(dict.fromkeys(curve.strategy for curve in curves))
    efforts = list(dict.fromkeys(curve.effort for curve in curves))
    taus = list(dict.fromkeys(curve.tau for curve in curves))
    by_effort = len(strategies) == 1 and len(efforts) > 1
    if by_effort:
        grid = [[(strategies[0], effort, tau) for effort in efforts] for tau in taus]
    else:
        grid = [[(s, effort, tau) for s in strategies] for effort, tau in product(efforts, taus)]
    ranges = {
        e: kind.x_range(np.concatenate([c.steps.x for c in curves if c.effort == e]))
        for e in efforts
    }
    y_range = _y_range(curves, kind)

    def plot(row: int, column: int) -> Plot:
        strategy, effort, tau = key = grid[row][column]
        title = STRATEGIES[strategy].title
        if effort and len(efforts) > 1:
            formula = _effort_title(effort, lambda_)
            title = formula if by_effort and strategy == "none" else f"{title}\n{formula}"
        x_label = kind.x_label or EFFORTS[effort].axis
        x_label = x_label.replace("n_y", "c") if curves[0].has_gradients else x_label
        y_label = kind.y_label if tau is None else f"$\\tau = {power(tau)}$\n{kind.y_label}"
        return Plot(
            title if tau == taus[0] else "",
            x_label if tau == taus[-1] else "",
            y_label if column == 0 else "",
            ranges[effort],
            y_range,
            kind.log_base,
            {
                curve.solver: _fitted(curve.steps, kind, ranges[effort], y_range)
                for curve in curves
                if (curve.strategy, curve.effort, curve.tau) == key
            },
        )

    return [[plot(row, column) for column in range(len(keys))] for row, keys in enumerate(grid)]


def unit_note(curves: Sequence[Curve], kind: PlotKind) -> list[str]:
    """A footnote on the c in the label of the x axis, if it has one."""
    labels = (kind.x_label or EFFORTS[c.effort].axis for c in curves if c.has_gradients)
    return [_UNIT_NOTE] if any("n_y" in label for label in labels) else []


def has_band(plots: Sequence[Sequence[Plot]]) -> bool:
    return any(steps.has_band for row in plots for plot in row for steps in plot.lines.values())


def y_ticks(kind: PlotKind) -> dict[float, str]:
    """The ticks of a logarithmic y axis, with their labels."""
    below = {kind.y_powers[0]: r"\leq "}
    return {10.0**p: f"${below.get(p, '')}{power(10.0**p)}$" for p in kind.y_powers}


def power(value: float) -> str:
    """TeX for a number, as a power of ten if it is one."""
    if value > 0 and float(f"1e{round(math.log10(value))}") == value != 1:
        return f"10^{{{round(math.log10(value))}}}"
    return np.format_float_positional(value, trim="-")


def _effort_title(effort: str, lambda_: float | str) -> str:
    formula = EFFORTS[effort].formula
    if EFFORTS[effort].uses_lambda and not isinstance(lambda_, str):
        return rf"{formula}, $\lambda = {lambda_:g}$"
    return formula


def _y_range(curves: Sequence[Curve], kind: PlotKind) -> tuple[float, float]:
    if kind.y_powers:
        return 10.0 ** kind.y_powers[0] / 2, 10.0 ** kind.y_powers[-1] * 2
    if not kind.pairwise:
        return -2.0, 102.0
    y = np.abs(np.concatenate([curve.steps.y for curve in curves]))
    reach = math.ceil(1.15 * y[np.isfinite(y)].max(initial=1))
    return -reach, reach


def _fitted(
    steps: Steps, kind: PlotKind, x_range: tuple[float, float], y_range: tuple[float, float]
) -> Steps:
    """With shares in per cent, cut to the plot's limits and continued to its right edge."""
    x, heights = steps.x, np.array([steps.y, steps.low, steps.high])
    if kind.pairwise:
        x, heights = 100 * x, heights.clip(*y_range)
    else:
        heights = heights.clip(min=10.0 ** kind.y_powers[0]) if kind.y_powers else 100 * heights
    left, right = x_range
    x, heights = np.maximum(x[x <= right], left), heights[:, x <= right]
    return Steps(np.append(x, right), *(np.append(height, height[-1]) for height in heights))
