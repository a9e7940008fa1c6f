"""A log that is a pandas data frame. Its numbers and arrays are taken as they are."""

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bilevel_referee.logs import writer
from bilevel_referee.logs.cells import Cell, is_missing, numbers_the_columns
from bilevel_referee.logs.claims import read_claims
from bilevel_referee.logs.layout import Layout, named_by
from bilevel_referee.logs.names import RUN, meanings_of
from bilevel_referee.logs.non_claims import keep_claims
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.logs.runs import Runs
from bilevel_referee.logs.splitting import is_remark
from bilevel_referee.logs.table import Record, Table
from bilevel_referee.problems.problem import Problem


class _Across(Sequence[Cell]):
    """One row of these columns. A copy of a wide one would take four times their memory."""

    def __init__(self, columns: list[Sequence[Cell]], row: int) -> None:
        self._columns, self._row = columns, row

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [column[self._row] for column in self._columns[index]]
        return self._columns[index][self._row]


def frame_of_log(rows: Sequence[Row], problem: Problem) -> pd.DataFrame:
    """Of a nested solver's rows, which all have the same parts."""
    if not rows:
        return pd.DataFrame(columns=writer.columns(problem))
    named = list(map(writer.parts, rows))
    blocks = (
        pd.DataFrame(
            np.array([own[name] for own in named]), columns=writer.columns(problem, [name])
        )
        for name in named[0]
    )
    return pd.concat(blocks, axis=1)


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
    columns = [_cells(column) for _, column in frame.items()]
    records = (Record(index + 1, _Across(columns, index)) for index in range(len(frame)))
    table.records = [record for record in records if not all(map(_says_nothing, record.cells))]
    if layout.columns and table.records and numbers_the_columns(table.records[0].cells):
        table.warn_left_out([table.records.pop(0).line], "the numbers of the columns")
    table = named_by(table, layout.choices(problem.n_x, problem.n_y))
    keep_claims(table, layout.per_row)
    return read_claims(Runs(table).pick(problem.name), problem, layout.per_row)


def _says_nothing(cell: Cell) -> bool:
    """pandas reads an empty row as NaNs, and a comment as a cell of text among them."""
    return is_missing(cell) or (isinstance(cell, str) and is_remark(cell))


def _cells(column: "pd.Series[Any]") -> Sequence[Cell]:
    """Single precision is taken as it prints. With 17 digits it would seem to be exact."""
    if column.dtype == np.float64:
        return array("d", column.to_numpy().tobytes())
    singles = np.float16 | np.float32
    return [_cell(float(str(v)) if isinstance(v, singles) else v) for v in column.to_numpy()]


def _cell(value: object) -> Cell:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return list(map(_cell, value))
    if isinstance(value, float | int) and not isinstance(value, bool):
        return value
    return math.nan if value is None or value is pd.NA else str(value).strip()
