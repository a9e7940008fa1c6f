"""Arrange profiles as the paper does: a column for each strategy or effort, a row for each τ.

The arrangement is plain data, which Matplotlib and pgfplots then draw alike.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bilevel_referee.figures.style import STRATEGY_TITLES
from bilevel_referee.profiles.curves import Curve
from bilevel_referee.profiles.effort import EFFORTS, Array

_Y_LABELS = {
    "data": "Instances solved (%)",
    "performance": "Instances solved (%)",
    "accuracy": "Instances (%)",
    "log-ratio": r"$\log_2$ of effort ratio",
}
_X_LABELS = {
    "performance": r"Ratio $\alpha$ to the least effort",
    "accuracy": "Correct digits $d$",
    "log-ratio": "Runs, by ratio (%)",
}


@dataclass(frozen=True)
class Panel:
    """One plot. Texts are empty where a neighbour's serve, and may hold TeX between `$`.

    `lines` has each solver's steps (x, y, low, high), cut or continued to fill `x_range`.
    A `base` of 0 is a linear x axis.
    """

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    base: int
    lines: Mapping[str, Array]


def arrange(curves: Sequence[Curve], kind: str, lambda_: float | str = "") -> list[list[Panel]]:
    curves = [curve for curve in curves if curve.profile == kind]
    strategies = list(dict.fromkeys(curve.strategy for curve in curves))
    efforts = list(dict.fromkeys(curve.effort for curve in curves))
    taus = list(dict.fromkeys(curve.tau for curve in curves))
    by_effort = len(strategies) == 1 and len(efforts) > 1
    if by_effort:
        grid = [[(strategies[0], effort, tau) for effort in efforts] for tau in taus]
    else:
        grid = [[(s, effort, tau) for s in strategies] for effort, tau in product(efforts, taus)]
    ranges = {e: _x_range([c for c in curves if c.effort == e], kind) for e in efforts}
    y_range = _y_range(curves, kind)

    def panel(row: int, column: int) -> Panel:
        strategy, effort, tau = key = grid[row][column]
        title = STRATEGY_TITLES[strategy]
        if effort and len(efforts) > 1:
            formula = _effort_title(effort, lambda_)
            title = formula if by_effort and strategy == "none" else f"{title}\n{formula}"
        x_label = _X_LABELS.get(kind) or EFFORTS[effort].axis
        y_label = _Y_LABELS[kind] if tau is None else f"$\\tau = {power(tau)}$\n{_Y_LABELS[kind]}"
        return Panel(
            title if tau == taus[0] else "",
            x_label if tau == taus[-1] else "",
            y_label if column == 0 else "",
            ranges[effort],
            y_range,
            {"data": 10, "performance": 2}.get(kind, 0),
            {
                curve.solver: _fitted(curve, ranges[effort], y_range)
                for curve in curves
                if (curve.strategy, curve.effort, curve.tau) == key
            },
        )

    return [[panel(row, column) for column in range(len(keys))] for row, keys in enumerate(grid)]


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


def _x_range(curves: Sequence[Curve], kind: str) -> tuple[float, float]:
    x = np.concatenate([curve.steps[:, 0] for curve in curves])
    if kind == "data":
        x = x[x > 0] if (x > 0).any() else np.ones(1)
        return float(x.min()) / 1.5, max(float(x.max()) * 1.5, float(x.min()) * 30)
    if kind == "performance":
        return 1.0, max(float(x.max()) * 1.3, 4.0)
    return (0.0, 16.0) if kind == "accuracy" else (0.0, 100.0)


def _y_range(curves: Sequence[Curve], kind: str) -> tuple[float, float]:
    if kind != "log-ratio":
        return -2.0, 102.0
    y = np.abs(np.concatenate([curve.steps[:, 1] for curve in curves]))
    reach = math.ceil(1.15 * y[np.isfinite(y)].max(initial=1))
    return -reach, reach


def _fitted(curve: Curve, x_range: tuple[float, float], y_range: tuple[float, float]) -> Array:
    if curve.profile == "log-ratio":
        steps = curve.steps * (100, 1, 1, 1)
        steps[:, 1:] = steps[:, 1:].clip(*y_range)
    else:
        steps = curve.steps * (1, 100, 100, 100)
    steps = steps[steps[:, 0] <= x_range[1]]
    steps[:, 0] = np.maximum(steps[:, 0], x_range[0])
    return np.vstack((steps, (x_range[1], *steps[-1, 1:])))
