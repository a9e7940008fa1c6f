"""A log's cells under the names of its columns, whether from text, JSON or a data frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from bilevel_referee.errors import InputError, listed
from bilevel_referee.logs.cells import Cell
from bilevel_referee.logs.names import Meaning, meanings_of

Value = TypeVar("Value")


class Record(NamedTuple):
    line: int
    cells: Sequence[Cell]


@dataclass
class Table:
    """At first a record may be no claim, or have too few cells or too many.

    names: Those of its header, or those that the user gave in their place.
    found: The columns as the file has them, for messages.
    delimiter: What is between its cells, if it is delimited text.
    header_line: The rows begin after this line, which counts from 1.
    unended_line: The last line, if no line end follows it.
    repeated_headers: The lines below the header that repeat it.
    unit: What a record's `line` counts.
    """

    source: str
    names: list[str]
    found: list[str]
    delimiter: str = ""
    header_line: int = 0
    warnings: list[str] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    unended_line: int = 0
    repeated_headers: list[int] = field(default_factory=list)
    unit: str = "line"

    @cached_property
    def meanings(self) -> list[Meaning]:
        return meanings_of(self.names)

    def columns(self, *names: str) -> list[int]:
        """Those that have one of these meanings, from 0."""
        return [column for column, meaning in enumerate(self.meanings) if meaning.name in names]

    def read(self, column: int, value_of: Callable[[Cell], Value]) -> list[Value]:
        """The values of a column. An error names the row."""
        values: list[Value] = []
        try:
            for record in self.records:
                values.append(value_of(record.cells[column]))
        except InputError as error:
            raise self.row_error(len(values) + 1, record.line, str(error), column) from None
        return values

    def error(self, cause: str, line: int = 0) -> InputError:
        place = f"{self.source}, {self.unit} {line}" if line else self.source
        return refusal(place, cause, self.found)

    def row_error(self, row: int, line: int, cause: str, column: int | None = None) -> InputError:
        named = "" if column is None else f", column {self.names[column]}"
        return refusal(f"{self.source}, row {row} ({self.unit} {line}){named}", cause, self.found)

    def warn_left_out(self, lines: Sequence[int], what: str) -> None:
        if lines:
            numbers = listed(map(str, lines))
            which = f"{self.unit}s {numbers} are" if lines[1:] else f"{self.unit} {numbers} is"
            self.warnings.append(f"{which} left out, as {what} and no claim")


def refusal(place: str, cause: str, found: Sequence[str]) -> InputError:
    stop = "" if cause.endswith("?") else "."
    return InputError(f"{place}: {cause}{stop} Columns found: {listed(found, 30) or 'none'}")
