"""Data, performance, accuracy and log-ratio profiles as step curves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from bilevel_referee.profiles import solved
from bilevel_referee.profiles.effort import Array
from bilevel_referee.profiles.solved import Field, Kept

COLUMNS = ("profile", "strategy", "effort", "tau", "solver", "x", "y", "low", "high")
KINDS = ("data", "performance", "accuracy")


@dataclass(frozen=True)
class Curve:
    """`steps` has rows (x, y, low, high), and y holds from each x until the next.

    y is the mean over the seeds, and low and high are the least and the greatest of them.
    """

    profile: str
    strategy: str
    effort: str
    tau: float | None
    solver: str
    steps: Array

    def rows(self) -> Iterator[list[object]]:
        for step in self.steps.tolist():
            yield [self.profile, self.strategy, self.effort, self.tau, self.solver, *step]


def curves_from_rows(rows: Iterable[Mapping[str, Any]]) -> list[Curve]:
    """The inverse of `Curve.rows`, for a table or a data frame's records."""

    def name(row: Mapping[str, Any]) -> tuple[str, str, str, float | None, str]:
        tau = None if row["profile"] == "accuracy" else float(row["tau"])
        effort = "" if tau is None else row["effort"]
        return row["profile"], row["strategy"], effort, tau, row["solver"]

    return [
        Curve(*key, np.array([[float(row[c]) for c in COLUMNS[5:]] for row in steps]))
        for key, steps in groupby(rows, name)
    ]


def profile_curves(
    field: Field, strategy: str, kept: Kept, efforts: Sequence[str], taus: Sequence[float]
) -> Iterator[Curve]:
    for tau, counts in zip(taus, solved.counts_to_solve(field, kept, taus)):
        for effort in efforts:
            N = solved.effort_of(field, counts, effort)
            measures = {
                "data": (solved.in_units(field, N, effort), 0.0),
                "performance": (solved.ratios(N), 1.0),
            }
            for profile, (values, origin) in measures.items():
                for solver, own in zip(field.solvers, values):
                    yield Curve(profile, strategy, effort, tau, solver, share_within(own, origin))
            if len(field.solvers) == 2:
                yield Curve("log-ratio", strategy, effort, tau, field.solvers[0], log_ratios(N))
    for solver, own in zip(field.solvers, solved.digits(field, kept)):
        yield Curve("accuracy", strategy, "", None, solver, share_beyond(own))


def share_within(values: Array, origin: float) -> Array:
    """The share of instances with a value of at most x. `values` is instances × seeds."""
    x = np.unique(np.append(values[np.isfinite(values)], origin))
    return _steps(x, _at_most(values, x), len(values))


def share_beyond(digits: Array) -> Array:
    """The share of instances with at least d digits, for d just past each x."""
    x = np.unique(np.append(digits[np.isfinite(digits)], 0.0))
    beyond = len(digits) - _at_most(digits, x)
    at_zero = (digits >= 0).sum(axis=0)[:, None]
    return _steps(np.append(0.0, x), np.hstack((at_zero, beyond)), len(digits))


def log_ratios(N: Array) -> Array:
    """log2(N of the first solver / N of the second) in rising order, against the share of runs.

    It is ±inf where only one solves, and 0 where they tie or neither solves.
    """
    first, second = N.reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.sort(np.where(first == second, 0.0, np.log2(first) - np.log2(second)))
    return np.column_stack((np.arange(len(y)) / len(y), y, y, y))


def _at_most(values: Array, x: Array) -> Any:
    return np.array([np.searchsorted(np.sort(seed), x, side="right") for seed in values.T])


def _steps(x: Array, counts: Any, total: int) -> Array:
    mean = counts.sum(axis=0) / (total * len(counts))
    return np.column_stack((x, mean, counts.min(axis=0) / total, counts.max(axis=0) / total))
