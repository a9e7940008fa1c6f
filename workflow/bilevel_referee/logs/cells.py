"""The cells of a log, and whether one is a number, a vector or a word."""

import math
import re
from collections.abc import Sequence

from bilevel_referee.files.text import to_float

# A file's cells are text, with no space at either end. A data frame's keep their type.
Cell = str | float | list["Cell"]

# What opens a vector: a bracket, perhaps after a type's name as in c(, np.array( or Float64[.
OPENING = r"(\w+\.)?(c|[aA]rray|tensor|matrix|(float|int)[0-9]*)\(|[A-Z]\w+\[|[\[({]"
_OPENING = re.compile(rf"\s*({OPENING})")
_FIRST_ENTRY = re.compile(r"[\[({][\s\"']*[-+.]*([0-9]|nan?\b|inf)", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]{2}|^[^\W\d_]")


def is_vector(cell: Cell) -> bool:
    return _OPENING.match(cell) is not None if isinstance(cell, str) else isinstance(cell, list)


def is_open(cell: Cell) -> bool:
    """Whether it starts a vector and does not end it."""
    if not (isinstance(cell, str) and is_vector(cell)):
        return False
    return sum(map(cell.count, "[({")) > sum(map(cell.count, "])}"))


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
