"""A log that is a pandas data frame."""

import numpy as np
import pandas as pd

from bilevel_referee.logs.layout import Layout
from bilevel_referee.logs.names import RUN, meanings_of
from bilevel_referee.logs.reader import parse_log
from bilevel_referee.logs.row import Log
from bilevel_referee.problems.problem import Problem


def read_frame(frame: pd.DataFrame, problem: Problem, layout: Layout) -> Log:
    """It is read as its CSV would be, so that both follow the same rules."""
    levels = [level for level in frame.index.names if level is not None]
    for level, meaning in zip(levels, meanings_of(list(map(str, levels)))):
        if meaning.name in RUN and level not in frame.columns and not layout.columns:
            frame = frame.reset_index(level)
    frame = frame.rename(columns=lambda name: f"column {name}" if isinstance(name, int) else name)
    for position in (i for i, kind in enumerate(frame.dtypes) if kind == np.dtype(object)):
        frame.isetitem(position, frame.iloc[:, position].map(_in_full).to_numpy())
    text = frame.to_csv(index=False, na_rep="nan")
    return parse_log(text, problem, "the data frame", layout)


def _in_full(cell: object) -> object:
    """NumPy would print an array with eight digits, and a long one with entries left out."""
    if isinstance(cell, list | tuple):
        return str([entry.tolist() if hasattr(entry, "tolist") else entry for entry in cell])
    return str(cell.tolist()) if hasattr(cell, "tolist") and getattr(cell, "ndim", None) else cell
