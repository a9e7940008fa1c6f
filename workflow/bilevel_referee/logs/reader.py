"""Read a log as people save it. What is ambiguous or wrong is refused with its place and cause."""

import csv
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeVar

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import read_text
from bilevel_referee.logs.header import COMMENT_MARKS, Header, find_header, split
from bilevel_referee.logs.log import Log
from bilevel_referee.logs.numbers import Numbers
from bilevel_referee.logs.row import Row
from bilevel_referee.problems.problem import Problem

MAX_BYTES = 200_000_000
MAX_LINES = 1_000_000

# A cell of the column `answer`, besides the numbers 0 and 1.
_TRUTHS = dict.fromkeys(("true", "t", "yes"), True) | dict.fromkeys(
    ("false", "f", "no", "", "na", "nan"), False
)

Number = TypeVar("Number", int, float)


def read_log(path: Path, problem: Problem) -> Log:
    return parse_log(read_text(path, MAX_BYTES), problem, str(path))


def parse_log(text: str, problem: Problem, source: str) -> Log:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source}: has more lines than the limit of {MAX_LINES:,}")
    lines = text.split("\n")
    table = _Table(lines, find_header(lines, problem, source), source)
    header = table.header
    coordinates = header.x + header.y
    numbers = Numbers((cells[i] for cells in table for i in coordinates), header.delimiter)
    rows: list[Row] = []
    for cells in table:
        row = _row(cells, table, numbers)
        for name in ("n_ul", "n_ll") if rows else ():
            before, now = getattr(rows[-1], name), getattr(row, name)
            if now < before:
                raise table.error(
                    f"{name} goes down from {before} to {now}; counts must be cumulative"
                    + (", or is this last row cut short?" if table.at_open_end else "")
                )
        rows.append(row)
    warnings = []
    if rows and table.at_open_end and len(header.names) - 1 in coordinates:
        warnings.append(f"row {len(rows)} has no line end, so its last number may be cut short")
    try:
        for index in _answer_rows(table, numbers):
            rows[index] = replace(rows[index], answer=True)
    except InputError as error:  # A log may use that name for something else.
        warnings.append(f"the column answer names no row, since {error}")
    return Log(rows, tuple(warnings))


class _Table:
    """The data rows, each with one cell for each column of the header."""

    def __init__(self, lines: list[str], header: Header, source: str) -> None:
        self.header = header
        self._lines = lines
        self._source = source
        self._row = self._line = 0
        self._unnamed = self._has_row_names()

    @property
    def at_open_end(self) -> bool:
        return self._line == len(self._lines)

    def error(self, cause: str, column: int | None = None) -> InputError:
        named = "" if column is None else f", column {self.header.names[column]}"
        return InputError(f"{self._source}, row {self._row} (line {self._line}){named}: {cause}")

    def __iter__(self) -> Iterator[list[str]]:
        header = self.header
        width = len(header.names)
        needed = max(header.x + header.y + header.counts + header.start) + 1
        for cells in self._records():
            del cells[: self._unnamed]
            if len(cells) > width and any(map(str.strip, cells[width:])):
                hint = "; a decimal comma needs quotes or semicolons" * (header.delimiter == ",")
                raise self.error(f"has {len(cells)} cells, but the header has {width}{hint}")
            if len(cells) < width:
                # Between spaces, a missing cell could be any of them.
                if len(cells) < needed or self.at_open_end or header.delimiter == " ":
                    raise self.error(f"is cut short: it has {len(cells)} of {width} cells")
                cells += [""] * (width - len(cells))
            yield cells

    def _records(self) -> Iterator[list[str]]:
        first = self.header.line + 1
        body = islice(self._lines, first, None)
        reader = split(
            ("" if _is_remark(line) else line + "\n" for line in body), self.header.delimiter
        )
        self._row = 0
        try:
            for cells in reader:
                if any(map(str.strip, cells)) and cells != self.header.names:
                    self._row, self._line = self._row + 1, first + reader.line_num
                    if "\n" in "".join(cells):
                        self._check_quotes(cells)
                    yield cells
        except csv.Error as error:
            self._row, self._line = self._row + 1, first + reader.line_num
            raise self.error(f"cannot be split into cells: {error}") from None

    def _check_quotes(self, cells: list[str]) -> None:
        """A quote that is never closed would take the rows below it for one cell's text."""
        for cell in cells:
            below = cell.split("\n")[1:]
            if any(
                line.count(self.header.delimiter) >= len(self.header.names) - 1 for line in below
            ):
                raise self.error("has a quote that is not closed, which hides the rows after it")

    def _has_row_names(self) -> bool:
        """R and pandas may number the rows in a first column that the header leaves out."""
        sample = list(islice(self._records(), 50))
        width = len(self.header.names)
        if not sample or any(len(cells) != width + 1 or not cells[-1].strip() for cells in sample):
            return False
        numbers = [cells[0].strip() for cells in sample]
        return any(numbers == [str(i + base) for i in range(len(numbers))] for base in (0, 1))


def _answer_rows(table: _Table, numbers: Numbers) -> list[int]:
    """The indices of the rows that the column `answer` marks, if there is such a column."""
    columns = table.header.answer
    if len(columns) > 1:
        raise InputError("it appears twice")
    marked = []
    for index, cells in enumerate(table) if columns else ():
        cell = cells[columns[0]].strip()
        truth: float | None = _TRUTHS.get(cell.lower())
        with suppress(InputError):
            truth = numbers.count(cell) if truth is None else truth
        if truth not in (0, 1):
            raise InputError(f"row {index + 1} has '{cell:.40}' there, and not 0 or 1")
        if truth:
            marked.append(index)
    return marked


def _is_remark(line: str) -> bool:
    """A comment, or a rule under the header. A spreadsheet's #NUM! or #N/A is neither."""
    line = line.lstrip()
    if line.startswith(COMMENT_MARKS):
        return not line.startswith(("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?"))
    return not line.strip("-=_+|: \t")


def _row(cells: list[str], table: _Table, numbers: Numbers) -> Row:
    def read(columns: list[int], number: Callable[[str], Number]) -> tuple[Number, ...]:
        values = []
        for column in columns:
            try:
                values.append(number(cells[column]))
            except InputError as error:
                raise table.error(str(error), column) from None
        return tuple(values)

    def stated(column: int | None) -> float | None:
        with suppress(InputError):
            return None if column is None else numbers.value(cells[column])
        return None

    header = table.header
    x, y = read(header.x, numbers.value), read(header.y, numbers.value)
    n_ul, n_ll = read(header.counts, numbers.count)
    has_start = any(cells[column].strip() for column in header.start)
    start = read(header.start, numbers.value) if has_start else None
    return Row(x, y, n_ul, n_ll, start, stated(header.stated[0]), stated(header.stated[1]))
