"""Split lines of text into cells, with `csv`. A table of λ is split as a log is."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from bilevel_referee.errors import InputError
from bilevel_referee.logs.cells import is_open, open_brackets

# The header and the first row are looked for within so many lines.
PREAMBLE = 1000
UNCLOSED_QUOTE = "has a quote that is not closed, which hides the rows after it"

# A space stands for any run of blanks.
_DELIMITERS = (",", ";", "\t", "|", " ")
_COMMENT_MARKS = ("#", "%", "//", "!")
_SPREADSHEET_ERRORS = ("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?")

csv.field_size_limit(1 << 24)


def is_remark(line: str) -> bool:
    """An empty line, a comment, a rule under the header, or Markdown's fence around a table."""
    line = line.lstrip()
    if line.startswith(_COMMENT_MARKS):
        return not line.startswith(_SPREADSHEET_ERRORS)
    return not line.strip("-=_+|: \t") or line.startswith("```")


class SplitRow(NamedTuple):
    """Its lines count from 1. The last is past the end of the text if a quote stays open."""

    first_line: int
    last_line: int
    unstripped: list[str]

    @property
    def cells(self) -> list[str]:
        return list(map(str.strip, self.unstripped))


def split_rows(lines: Sequence[str], above: int, delimiter: str, source: str) -> Iterator[SplitRow]:
    """The rows below the line `above`, without remarks and empty ones."""
    index = above
    while index < len(lines):
        if is_remark(lines[index]):
            index += 1
            continue
        try:
            row = _row_at(lines, index, delimiter)
        except csv.Error as error:
            cause = f"cannot be split into cells: {error}"
            raise InputError(f"{source}, line {index + 1}: {cause}") from None
        if any(map(str.strip, row.unstripped)):
            yield row
        index = row.last_line


def _row_at(lines: Sequence[str], index: int, delimiter: str, strict: bool = False) -> SplitRow:
    rest = (lines[each] if each < len(lines) else "" for each in range(index, len(lines) + 1))
    if delimiter == " ":
        rest = (" ".join(line.split()) for line in rest)
    ended = (line + "\n" for line in rest)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict)
    cells = next(reader)
    return SplitRow(index + 1, index + reader.line_num, cells)


def readings(line: str) -> dict[str, list[str]]:
    """The cells of one line, by each delimiter. NumPy and MATLAB write a header as a comment."""
    bare, found = [re.sub(r"^ *(#|%|//|!)+ *", "", line)], {}
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            found[delimiter] = _row_at(bare, 0, delimiter).cells
    return found


def header_readings(lines: Sequence[str]) -> Iterator[tuple[str, SplitRow]]:
    """Each way to read one of the first lines as a header, whose names may have line breaks."""
    head = lines[:PREAMBLE]
    for index, line in enumerate(head):
        for delimiter, names in readings(line).items():
            row = SplitRow(index + 1, index + 1, names)
            if line.count('"') % 2:
                with suppress(csv.Error):
                    row = _row_at(head, index, delimiter, strict=True)
            yield delimiter, row


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty ones at the end."""
    return cells[: max((column + 1 for column, cell in enumerate(cells) if cell), default=0)]


def fitted(cells: list[str], width: int, delimiter: str) -> list[str]:
    """The cells of a row that has more than `width`, if its brackets explain that.

    A vector with no quotes around it has been split at its own commas or spaces. It is put
    together again, or else its entries are the columns, as in NOMAD's `( 1 2 )`.
    """
    if len(cells) <= width:
        return cells
    groups: list[list[str]] = []
    depth = 0
    for cell in cells:
        if depth > 0:
            groups[-1].append(cell)
            depth += open_brackets(cell)
        else:
            groups.append([cell])
            depth = open_brackets(cell) if is_open(cell) else 0
    if depth > 0:
        return cells
    joined = list(map(delimiter.join, groups))
    bare = [cell for cell in cells if cell not in ("(", ")", "[", "]")]
    return bare if len(bare) == width != len(joined) else joined
