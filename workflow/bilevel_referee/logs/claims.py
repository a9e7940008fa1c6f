"""Read the claims of one run from its records, for a problem of known size."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from bilevel_referee.errors import InputError, listed
from bilevel_referee.logs.cells import is_bracketed
from bilevel_referee.logs.counts import added_up, check_order, implausible
from bilevel_referee.logs.layout import Layout
from bilevel_referee.logs.names import COUNTS, entries_of, in_order
from bilevel_referee.logs.non_claims import ends_in_sums, left_out
from bilevel_referee.logs.numbers import Numbers
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.logs.runs import other_runs, repeated_header
from bilevel_referee.logs.table import Record, Table
from bilevel_referee.logs.vectors import read_vector
from bilevel_referee.problems.problem import Point, Problem

# A cell of the column `answer`, besides the numbers 0 and 1.
_TRUTHS = dict.fromkeys(("true", "t", "yes"), True) | dict.fromkeys(
    ("false", "f", "no", "", "na", "nan"), False
)
_EMPTY = ("", "nan", "na")

Value = TypeVar("Value")


def read_claims(table: Table, records: Sequence[Record], problem: Problem, layout: Layout) -> Log:
    reader = _Reader(table, records, problem)
    rows = [reader.row(number, record) for number, record in enumerate(records, 1)]
    warnings = []
    sums = "no" if layout.ours else ends_in_sums(rows, records)
    if sums == "yes":
        warnings += left_out([records[-1].line], "totals")
        rows, records = rows[:-1], records[:-1]
    elif sums == "maybe":
        warnings.append("row 3 is the sum of the rows above. Delete it if it is a line of totals")
    if several := other_runs(table, records) or repeated_header(table, records) * layout.per_row:
        raise table.error(f"holds several runs: {several}")
    if layout.per_row:
        rows = list(added_up(rows, table))
        if not table.columns("n_ul"):
            warnings.append("it has no n_ul, so each row is charged one upper evaluation")
    check_order(rows, table, records)
    if not layout.ours:
        reader.check_gaps()
        if cause := implausible(rows):
            raise table.error(cause)
    for index in reader.answers(records):
        rows[index] = replace(rows[index], answer=True)
    return Log(rows, (*reader.warnings(), *warnings), table.source)


class _Reader:
    """A vector has a column for each entry, or one column for all of them."""

    def __init__(self, table: Table, records: Sequence[Record], problem: Problem) -> None:
        self._table, self._records, self._problem = table, records, problem
        self._x, self._y = self._vector("x", problem.n_x), self._vector("y", problem.n_y)
        self._start = self._vector("start", problem.n_y)
        self._counts = [table.columns(name) for name in COUNTS]
        self._stated = [table.columns(name) for name in "Ff"]
        # Our own verdicts, which serve as a log, have this column empty if there was no noise.
        self._seen = [
            column
            for column in table.columns("F_seen")
            if any(record.cells[column].strip().lower() not in _EMPTY for record in records)
        ]
        vectors = (self._x, problem.n_x), (self._y, problem.n_y)
        scalars = [
            column for columns, size in vectors if len(columns) == size for column in columns
        ]
        # Whole coordinates show no decimal mark, so the values that choose the claims count too.
        scalars += self._seen + self._stated[0] * problem.stochastic
        cells = (own[column] for own in (record.cells for record in records) for column in scalars)
        # JSON has only decimal points, as a file with commas between its cells has.
        self._numbers = Numbers((c for c in cells if not is_bracketed(c)), table.delimiter or ",")
        # The rows with an empty cell in x or y, and those of them that do not lack all of y.
        self._with_gaps = self._partly_empty = 0

    def _vector(self, stem: str, size: int) -> list[int]:
        table, records = self._table, self._records
        entries = entries_of(table.meanings, stem)
        if stem == "start" and not (entries.keys() - {None}):
            # A column of that very name may well be a time stamp.
            cell = records[0].cells[entries[None]] if entries and records else ""
            with suppress(InputError):
                return [entries[None]] if is_bracketed(cell) and read_vector(cell, size) else []
            return []
        if None in entries:
            return [entries[None]]
        if len(entries) > size and records and table.columns("instance"):
            # A file of several instances has the columns of the largest.
            for entry in sorted(entries, key=lambda entry: entry or 0)[size:]:
                if all(r.cells[entries[entry]].strip().lower() in _EMPTY for r in records):
                    del entries[entry]
        if columns := in_order(entries, size):
            return columns
        wanted = f"{stem}1" + (f" to {stem}{size}" if size > 1 else "")
        has = listed((table.names[column] for column in entries.values()), 12)
        raise table.error(
            f"wrong dimension: {self._problem.name} needs the {stem} columns {wanted}, "
            f"but the log has {has}"
        )

    def row(self, number: int, record: Record) -> Row:
        cells, numbers, problem = record.cells, self._numbers, self._problem

        def read(column: int, value_of: Callable[[str], Value]) -> Value:
            try:
                return value_of(cells[column])
            except InputError as error:
                raise self._table.row_error(number, record.line, str(error), column) from None

        def point(columns: list[int], size: int) -> Point:
            if len(columns) < size:
                return read(columns[0], lambda cell: read_vector(cell, size))
            if numbers.mark == "." and "_" not in record.text:
                try:  # Nearly every row is read so, in a fraction of the time.
                    return tuple([float(cells[column]) for column in columns])
                except ValueError:
                    pass
            return tuple([read(column, self._entry) for column in columns])

        def stated(columns: list[int]) -> float | None:
            if len(columns) == 1 and cells[columns[0]].strip():
                with suppress(InputError):
                    return numbers.value(cells[columns[0]])
            return None

        x, y = point(self._x, problem.n_x), point(self._y, problem.n_y)
        if math.isnan(sum(x + y)) and not all(cells[c].strip() for c in self._x + self._y):
            self._with_gaps += 1
            self._partly_empty += any(cells[column].strip() for column in self._y)
        n_ul, n_ll = (read(own[0], numbers.count) if own else 1 for own in self._counts)
        has_start = any(cells[column].strip() for column in self._start)
        start = point(self._start, problem.n_y) if has_start else None
        seen = read(self._seen[0], self._entry) if self._seen else None
        return Row(
            x, y, n_ul, n_ll, start, stated(self._stated[0]), stated(self._stated[1]), False, seen
        )

    def _entry(self, cell: str) -> float:
        return read_vector(cell, 1)[0] if is_bracketed(cell) else self._numbers.value(cell)

    def answers(self, records: Sequence[Record]) -> list[int]:
        """The indices of the rows that the column `answer` marks, if there is such a column."""
        table, columns = self._table, self._table.columns("answer")
        if len(columns) > 1:
            raise table.error("the column answer appears twice")
        truths = [self._truth(record.cells[column]) for column in columns for record in records]
        if 2 * truths.count(None) > len(truths):
            return []  # The log uses that name for something else.
        if None in truths:
            index = truths.index(None)
            cell = records[index].cells[columns[0]].strip()
            cause = f"has '{cell:.40}'. Write 1 on the solver's answer, or rename the column"
            raise table.row_error(index + 1, records[index].line, cause, columns[0])
        return [index for index, truth in enumerate(truths) if truth]

    def _truth(self, cell: str) -> bool | None:
        if (word := cell.strip().lower()) in _TRUTHS:
            return _TRUTHS[word]
        with suppress(InputError):
            return {0: False, 1: True}.get(self._numbers.count(cell))
        return None

    def check_gaps(self) -> None:
        """pandas writes a failed solve as an empty y. Other gaps, in most rows, are lost values."""
        count = len(self._records)
        if count > 1 and (self._with_gaps == count or 2 * self._partly_empty > count > 2):
            raise self._table.error(
                f"{self._with_gaps} of {count} rows have an empty cell in x or y. Fill them in, "
                "with NaN where there is no value"
            )

    def warnings(self) -> Iterator[str]:
        table, count = self._table, len(self._records)
        ends_open = count and self._records[-1].line == table.open_line
        if ends_open and len(table.names) - 1 in self._x + self._y:
            yield f"row {count} has no line end, so its last number may be cut short"
