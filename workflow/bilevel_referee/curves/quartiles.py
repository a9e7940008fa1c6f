"""Quartiles of values among which a failed run stands as inf."""

import numpy as np

from bilevel_referee.arrays import Array


def quartiles(values: Array) -> Array:
    """The three of them along the last axis, interpolated as NumPy does by default.

    NumPy's own gives NaN next to an infinity, even where that has no weight.
    """
    ordered = np.sort(values)
    places = (values.shape[-1] - 1) * np.array([0.25, 0.5, 0.75])
    below, above = (ordered[..., edge(places).astype(int)] for edge in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, below + (above - below) * (places % 1))
    return np.moveaxis(between, -1, 0)
