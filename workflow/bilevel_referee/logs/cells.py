"""Split a line of a table into cells, and tell numbers from words."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from bilevel_referee.files.text import to_float

if TYPE_CHECKING:
    from _csv import Reader

COMMENT_MARKS = ("#", "%", "//", "!")
# A space stands for any run of blanks.
DELIMITERS = (",", ";", "\t", "|", " ")

_SPREADSHEET_ERRORS = ("#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?")
# What opens a vector: a bracket, perhaps after a type's name as in c(, np.array( or Float64[.
OPENING = r"(\w+\.)?(c|[aA]rray|tensor|matrix|(float|int)[0-9]*)\(|[A-Z]\w+\[|[\[({]"
_OPENING = re.compile(rf"\s*({OPENING})")


def split(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def readings(line: str) -> Iterator[tuple[str, list[str]]]:
    """A line, split by each delimiter. NumPy and MATLAB write their header as a comment."""
    line = re.sub(r"^ *(#|%|//|!)+ *", "", line)
    for delimiter in DELIMITERS:
        try:
            yield delimiter, [name.strip() for name in next(split([line], delimiter), [])]
        except csv.Error:
            continue


def is_remark(line: str) -> bool:
    """A comment, a rule under the header, or the fence around a table in Markdown."""
    line = line.lstrip()
    if line.startswith(COMMENT_MARKS):
        return not line.startswith(_SPREADSHEET_ERRORS)
    return not line.strip("-=_+|: \t") or line.startswith("```")


def fitted(cells: list[str], width: int, delimiter: str) -> list[str]:
    """The cells of a row that has too many, if its brackets explain that.

    A vector with no quotes around it has been split at its own commas or spaces. It is put
    together again, or else its entries are the columns, as in NOMAD's `( 1 2 )`.
    """
    if len(cells) <= width:
        return cells
    joined: list[str] = []
    for cell in cells:
        if joined and is_open(joined[-1]):
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
    if is_open(joined[-1]):
        return cells
    bare = [cell for cell in cells if cell.strip() not in ("(", ")", "[", "]")]
    return bare if len(bare) == width != len(joined) else joined


def is_open(cell: str) -> bool:
    """Whether it starts a vector and does not end it."""
    return is_bracketed(cell) and sum(map(cell.count, "[({")) > sum(map(cell.count, "])}"))


def is_bracketed(cell: str) -> bool:
    return _OPENING.match(cell) is not None


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    try:
        to_float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def is_value(cell: str) -> bool:
    """A number, or what may be a vector of them."""
    return is_number(cell) or (
        is_bracketed(cell)
        and bool(re.search(r"[\[({][\s\"']*[-+.]*([0-9]|nan?\b|inf)", cell, re.I))
    )


def is_word(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]{2}|^\s*[^\W\d_]", cell)) and not is_value(cell)
