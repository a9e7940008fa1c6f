"""Give each column of one run's table its type, for a problem of known size."""

from array import array
from contextlib import suppress
from dataclasses import replace
from functools import partial

from bilevel_referee.errors import InputError, listed
from bilevel_referee.logs.cells import Cell, as_name, is_missing, is_vector
from bilevel_referee.logs.counts import added_up, check_order, implausible
from bilevel_referee.logs.names import entries_of, in_order
from bilevel_referee.logs.non_claims import drop_sums
from bilevel_referee.logs.numbers import Numbers, read_vector
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.logs.runs import check_one_run
from bilevel_referee.logs.table import Table
from bilevel_referee.points import as_point
from bilevel_referee.problems.problem import Point, Problem

_YES, _NO = ("true", "t", "yes"), ("false", "f", "no", "", "na", "nan")


def read_claims(table: Table, problem: Problem, per_row: bool) -> Log:
    """The table is changed: it may lose a last line of totals, and gain warnings."""
    x = _vector_columns(table, "x", problem.n_x, problem)
    y = _vector_columns(table, "y", problem.n_y, problem)
    # Our own verdicts, which serve as a log, have this column empty if there was no noise.
    seen = [c for c in table.columns("F_seen") if not all(table.read(c, is_missing))]
    scalars = (x if len(x) == problem.n_x else []) + (y if len(y) == problem.n_y else [])
    # Whole coordinates show no decimal mark, so the values that choose the claims count too.
    scalars += seen + (table.columns("F") if problem.stochastic else [])
    numbers = Numbers((r.cells[c] for r in table.records for c in scalars), table.delimiter)
    rows = list(
        map(
            Row,
            _points(table, x, problem.n_x, numbers),
            _points(table, y, problem.n_y, numbers),
            _counts(table, "n_ul", numbers),
            _counts(table, "n_ll", numbers),
            _starts(table, problem, numbers),
            _stated(table, "F", numbers),
            _stated(table, "f", numbers),
        )
    )
    if seen:
        values = table.read(seen[0], numbers.coordinate)
        rows = [replace(row, F_seen=value) for row, value in zip(rows, values)]
    if rows and table.records[-1].line == table.unended_line and len(table.names) - 1 in x + y:
        table.warnings.append(
            f"row {len(rows)} has no line end, so its last number may be cut short"
        )
    _check_gaps(table, x, y)
    drop_sums(table, rows)
    check_one_run(table, per_row)
    if per_row:
        rows = added_up(rows, table)
    check_order(rows, table)
    if cause := implausible(rows):
        raise table.error(cause)
    for index in _answers(table, numbers):
        rows[index] = replace(rows[index], answer=True)
    return Log(rows, tuple(table.warnings), table.source)


def _vector_columns(table: Table, stem: str, size: int, problem: Problem) -> list[int]:
    """A column for each of the vector's entries, or one column for all of them."""
    entries = entries_of(table.meanings, stem)
    if None in entries:
        return [entries[None]]
    if table.records and table.columns("instance"):
        # A file of several instances has the columns of the largest.
        for entry in sorted(entries, key=lambda entry: entry or 0)[size:]:
            if all(table.read(entries[entry], is_missing)):
                del entries[entry]
    if columns := in_order(entries, size):
        return columns
    needed = f"{stem}1" + (f" to {stem}{size}" if size > 1 else "")
    has = listed((table.names[column] for column in entries.values()), 12)
    raise table.error(
        f"wrong dimension: {problem.name} needs the {stem} columns {needed}, but the log has {has}"
    )


def _points(table: Table, columns: list[int], size: int, numbers: Numbers) -> list[Point]:
    if len(columns) < size:
        return table.read(columns[0], partial(read_vector, size=size))
    entries = [array("d", table.read(column, numbers.coordinate)) for column in columns]
    return list(map(as_point, zip(*entries)))


def _counts(table: Table, name: str, numbers: Numbers) -> list[int]:
    """A row with no such column is charged one evaluation."""
    columns = table.columns(name)
    return table.read(columns[0], numbers.count) if columns else [1] * len(table.records)


def _starts(table: Table, problem: Problem, numbers: Numbers) -> list[Point | None]:
    entries = entries_of(table.meanings, "start")
    if not entries or (None in entries and not _begins_with_vector(table, entries[None], problem)):
        return [None] * len(table.records)
    columns = _vector_columns(table, "start", problem.n_y, problem)
    return [
        point if any(record.cells[column] != "" for column in columns) else None
        for record, point in zip(table.records, _points(table, columns, problem.n_y, numbers))
    ]


def _begins_with_vector(table: Table, column: int, problem: Problem) -> bool:
    """A column that is called just `start` may well be a time stamp."""
    with suppress(InputError):
        return any(
            is_vector(record.cells[column]) and read_vector(record.cells[column], problem.n_y)
            for record in table.records[:1]
        )
    return False


def _stated(table: Table, name: str, numbers: Numbers) -> list[float | None]:
    """The solver's own values of F or f. A cell that is no number states none."""

    def value(cell: Cell) -> float | None:
        with suppress(InputError):
            return None if cell == "" else numbers.value(cell)
        return None

    columns = table.columns(name)
    return table.read(columns[0], value) if len(columns) == 1 else [None] * len(table.records)


def _answers(table: Table, numbers: Numbers) -> list[int]:
    """The indices of the rows that the column `answer` marks, if there is such a column."""

    def truth(cell: Cell) -> bool | None:
        if (word := as_name(cell).lower()) in _YES + _NO:
            return word in _YES
        with suppress(InputError):
            return {0: False, 1: True}.get(numbers.count(cell))
        return None

    columns = table.columns("answer")
    if len(columns) > 1:
        raise table.error("the column answer appears twice")
    truths = table.read(columns[0], truth) if columns else []
    if 2 * truths.count(None) > len(truths):
        return []  # The log uses that name for something else.
    if None in truths:
        index = truths.index(None)
        line, cells = table.records[index]
        cause = (
            f"has '{cells[columns[0]]!s:.40}'. Write 1 on the solver's answer, or rename the column"
        )
        raise table.row_error(index + 1, line, cause, columns[0])
    return [index for index, is_answer in enumerate(truths) if is_answer]


def _check_gaps(table: Table, x: list[int], y: list[int]) -> None:
    """pandas writes a failed solve as an empty y. Other gaps, in most rows, are lost values."""
    count = len(table.records)
    with_gaps = [
        cells for _, cells in table.records if "" in cells and any(cells[c] == "" for c in x + y)
    ]
    with_some_y = sum(any(cells[column] != "" for column in y) for cells in with_gaps)
    if count > 1 and (len(with_gaps) == count or 2 * with_some_y > count > 2):
        raise table.error(
            f"{len(with_gaps)} of {count} rows have an empty cell in x or y. Fill them in, "
            "with NaN where there is no value"
        )
