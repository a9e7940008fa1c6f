"""Step curves, made from one value for each instance and seed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bilevel_referee.arrays import Array


@dataclass(frozen=True)
class Steps:
    """A step curve: each y holds from its x until the next x, in a band from `low` to `high`."""

    x: Array
    y: Array
    low: Array
    high: Array

    @property
    def has_band(self) -> bool:
        return bool((self.low != self.high).any())


def share_within(values: Array, origin: float) -> Steps:
    """The share of instances with a value of at most x. `values` is instances × seeds."""
    x = np.unique(np.append(values[np.isfinite(values)], origin))
    return _shares(x, _at_most(values, x), len(values))


def share_beyond(digits: Array) -> Steps:
    """The share of instances with at least d digits, for d just past each x."""
    x = np.unique(np.append(digits[np.isfinite(digits)], 0.0))
    beyond = len(digits) - _at_most(digits, x)
    at_zero = (digits >= 0).sum(axis=0)[:, None]
    return _shares(np.append(0.0, x), np.hstack((at_zero, beyond)), len(digits))


def log_ratios(N: Array) -> Steps:
    """log2(N of the first solver / N of the second) in rising order, against the share of runs.

    The value is ±inf where only one solver solves, and 0 where they tie or neither solves.
    """
    first, second = N.reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.sort(np.where(first == second, 0.0, np.log2(first) - np.log2(second)))
    return Steps(np.arange(len(y)) / len(y), y, y, y)


def _at_most(values: Array, x: Array) -> Any:
    """By seed, the number of instances with a value of at most each x."""
    return np.array([np.searchsorted(np.sort(seed), x, side="right") for seed in values.T])


def _shares(x: Array, counts: Any, total: int) -> Steps:
    """The share of `total` instances: its mean over the seeds, in a band that spans the seeds."""
    mean = counts.sum(axis=0) / (total * len(counts))
    return Steps(x, mean, counts.min(axis=0) / total, counts.max(axis=0) / total)
