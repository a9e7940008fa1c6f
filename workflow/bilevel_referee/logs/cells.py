"""The cells of a log, and whether one is a number, a vector or a word."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from bilevel_referee.files.text import to_float

# A file's cells are text, with no space at either end. A data frame's keep their type.
Cell = str | float | list["Cell"]

# What opens a vector: a bracket, perhaps after a type's name as in c(, np.array( or Float64[.
OPENING = r"(\w+\.)?(c|[aA]rray|tensor|matrix|(float|int)[0-9]*)\(|[A-Z]\w+\[|[\[({]"
_OPENING = re.compile(rf"\s*({OPENING})")
_FIRST_ENTRY = re.compile(r"[\[({][\s\"']*[-+.]*([0-9]|nan?\b|inf)", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]{2}|^[^\W\d_]")


class ManyCells(Sequence[str]):
    """A wide row as one text, since a string for each cell would take four times the memory."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._text, self._ends = "".join(cells), array("I", accumulate(map(len, cells), initial=0))

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __iter__(self) -> Iterator[str]:
        return (self._text[start:end] for start, end in pairwise(self._ends))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or index < 0:
            return list(self)[index]
        return self._text[self._ends[index] : self._ends[index + 1]]


def is_vector(cell: Cell) -> bool:
    return _OPENING.match(cell) is not None if isinstance(cell, str) else isinstance(cell, list)


def is_open(cell: Cell) -> bool:
    """Whether it starts a vector and does not end it."""
    return isinstance(cell, str) and is_vector(cell) and open_brackets(cell) > 0


def open_brackets(cell: str) -> int:
    return sum(map(cell.count, "[({")) - sum(map(cell.count, "])}"))


def is_number(cell: Cell) -> bool:
    """With either decimal mark."""
    if not isinstance(cell, str):
        return not isinstance(cell, list)
    try:
        to_float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def is_value(cell: Cell) -> bool:
    """A number, or what may be a vector of them."""
    if not isinstance(cell, str):
        return True
    return is_number(cell) or (is_vector(cell) and _FIRST_ENTRY.search(cell) is not None)


def is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and _LETTERS.search(cell) is not None and not is_value(cell)


def is_missing(cell: Cell) -> bool:
    """Whether it is empty, or is what pandas or R put in place of an empty cell."""
    if isinstance(cell, str):
        return cell.lower() in ("", "nan", "na")
    return isinstance(cell, float) and math.isnan(cell)


def as_name(cell: Cell) -> str:
    """The cell of a column that holds names, such as `instance`."""
    return "" if isinstance(cell, float) and math.isnan(cell) else str(cell)


def numbers_the_columns(cells: Sequence[Cell]) -> bool:
    """Whether they are 0, 1, 2 and so on, the header that pandas writes for an array."""
    names = cells[1:] if is_missing(cells[0]) else cells
    return all(name in (number, str(number)) for number, name in enumerate(names))
