"""A log that is a pandas data frame. Its numbers and arrays are taken as they are."""

import math

import numpy as np
import pandas as pd

from bilevel_referee.logs.cells import Cell, is_missing, numbers_the_columns
from bilevel_referee.logs.layout import Layout, named_by
from bilevel_referee.logs.names import RUN, meanings_of
from bilevel_referee.logs.reader import LogFile
from bilevel_referee.logs.row import Log
from bilevel_referee.logs.splitting import is_remark
from bilevel_referee.logs.table import Record, Table
from bilevel_referee.problems.problem import Problem


def read_frame(frame: pd.DataFrame, problem: Problem, layout: Layout) -> Log:
    levels = [level for level in frame.index.names if level is not None]
    for level, meaning in zip(levels, meanings_of(list(map(str, levels)))):
        if meaning.name in RUN and level not in frame.columns and not layout.columns:
            frame = frame.reset_index(level)
    # Of a header with several rows we take the last. NumPy writes a # before its first name.
    names = [
        str(name).strip().removeprefix("#").lstrip() for name in frame.columns.get_level_values(-1)
    ]
    table = Table("the data frame", names, names, unit="position")
    columns = (map(_cell, column.to_numpy()) for _, column in frame.items())
    records = (Record(position, cells) for position, cells in enumerate(zip(*columns), 1))
    table.records = [record for record in records if not all(map(_says_nothing, record.cells))]
    if layout.columns and table.records and numbers_the_columns(table.records[0].cells):
        table.warn_left_out([table.records.pop(0).line], "the numbers of the columns")
    return LogFile(named_by(table, layout.choices(problem.n_x, problem.n_y)), layout).log(problem)


def _says_nothing(cell: Cell) -> bool:
    """pandas reads an empty row as NaNs, and a comment as a cell of text among them."""
    return is_missing(cell) or (isinstance(cell, str) and is_remark(cell))


def _cell(value: object) -> Cell:
    if isinstance(value, np.float16 | np.float32):
        # Widened as it is, it would seem to have 17 digits, and its rounding be held against it.
        return float(str(value))
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return list(map(_cell, value))
    if isinstance(value, float | int) and not isinstance(value, bool):
        return value
    return math.nan if value is None or value is pd.NA else str(value).strip()
