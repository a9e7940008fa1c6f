"""Quartiles of values that may be infinite, as the error of a failed run is."""

import numpy as np

from bilevel_referee.arrays import Array


def quartiles(values: Array) -> Array:
    """The three quartiles along the last axis, interpolated as NumPy does by default.

    `np.quantile` would give NaN next to an infinity, even where the infinity has no weight.
    """
    ordered = np.sort(values)
    places = (values.shape[-1] - 1) * np.array([0.25, 0.5, 0.75])
    below, above = (ordered[..., edge(places).astype(int)] for edge in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, below + (above - below) * (places % 1))
    return np.moveaxis(between, -1, 0)
