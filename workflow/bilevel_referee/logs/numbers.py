"""Read a cell as a number, a count or a vector. A log's decimal mark is a point or a comma."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import to_float
from bilevel_referee.logs.cells import OPENING, Cell, is_open, is_vector
from bilevel_referee.points import as_point

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*")
_SPACED = re.compile(r"[0-9]{1,3}([ \xa0\u202f'’][0-9]{3})+")
# All of a vector that is no entry: brackets, the type before one, quotes, and `dtype=float64`.
_WRAPPING = re.compile(rf",\s*\w+=[^,)]*|{OPENING}|[\])}}\"']")
_ACCOUNTANTS_NEGATIVE = re.compile(r"\([0-9][0-9.eE+-]*(,[0-9]+)?\)")
_NO_ENTRY = ("", "none", "null", "missing", "nothing")


def rises(values: Iterable[float]) -> bool:
    """Whether each is above the one before."""
    return all(before < now for before, now in pairwise(values))


class Numbers:
    """Reads cells by the decimal mark that some of them show.

    `1,234` may be one and a bit or over a thousand. It is read only where other cells settle that.
    """

    def __init__(self, cells: Iterable[Cell], delimiter: str) -> None:
        self._mark = ""
        seen = set()
        for cell in (cell for cell in cells if isinstance(cell, str) and not is_vector(cell)):
            marks = [mark for mark in ".," if mark in cell]
            seen.update(marks)
            if len(marks) == 1 and not _GROUPED.fullmatch(cell):
                self._mark = marks[0]
                return
        if delimiter == ";" and "," in seen:
            self._mark = ","
        elif seen == {"."} or (delimiter in ("", ",", " ") and not seen):
            self._mark = "."

    def value(self, cell: Cell) -> float:
        """An empty cell is NaN, as pandas writes it."""
        if isinstance(cell, list):
            raise InputError("is a vector, and must be a number")
        if not isinstance(cell, str):
            return float(cell)
        if not cell:
            return math.nan
        other_mark = "." if self._mark == "," else ","
        if self._mark and other_mark in cell and re.search("[0-9]", cell):
            raise InputError(f"'{cell:.40}' does not fit this file's decimal mark '{self._mark}'")
        try:
            return to_float(cell.replace(",", ".") if self._mark == "," else cell)
        except ValueError:
            raise _unreadable(cell) from None

    def count(self, cell: Cell) -> int:
        if cell == "":
            raise InputError("is empty, but every row needs its counts")
        plain = self._ungrouped(cell) if isinstance(cell, str) else cell
        value = self.value(plain)
        if not (0 <= value < 1e18 and value.is_integer()):
            raise InputError(f"'{cell!s:.40}' is no count: it must be a whole number, at least 0")
        return int(value)

    def _ungrouped(self, count: str) -> str:
        """Without separators of thousands. A count such as 20.0 or 20,0 fits either mark."""
        if count.isdecimal():
            return count
        grouped = _GROUPED.fullmatch(count)
        if grouped and not self._mark:
            raise _unreadable(count)
        if _SPACED.fullmatch(count) or (grouped and grouped[1] != self._mark):
            return re.sub("[^-0-9]", "", count)
        return re.sub(r"^([0-9].*)[.,]0*$", r"\1", count)

    def coordinate(self, cell: Cell) -> float:
        """A number, which may be written as a vector of one entry."""
        try:
            return self.value(cell)
        except InputError:
            if not is_vector(cell):
                raise
        return read_vector(cell, 1)[0]


def _unreadable(cell: str) -> InputError:
    if _GROUPED.fullmatch(cell):
        cure = "save with decimal points and no thousands separators"
        return InputError(f"'{cell}' is ambiguous: {cure}")
    return InputError(f"'{cell:.40}' is not a number")


def read_vector(cell: Cell, size: int) -> tuple[float, ...]:
    """A whole vector in one cell, as Python, NumPy, Julia, MATLAB, R and JSON have it.

    An empty cell or a lone NaN is a failed evaluation, and gives NaN in every entry.
    """
    if size == 1 and isinstance(cell, str) and _ACCOUNTANTS_NEGATIVE.fullmatch(cell):
        raise InputError(f"'{cell:.40}' is ambiguous: a spreadsheet writes a negative number so")
    entries = _entries(cell) or [math.nan]
    if len(entries) == 1 and math.isnan(entries[0]):
        return (math.nan,) * size
    if len(entries) != size:
        raise InputError(f"wrong dimension: it has {len(entries)} entries, and must have {size}")
    return as_point(entries)


def _entries(cell: Cell) -> list[float]:
    if isinstance(cell, list):
        return [entry for part in cell for entry in _entries(part)]
    if not isinstance(cell, str):
        return [float(cell)]
    if is_open(cell):
        raise InputError(f"'{cell:.40}' is cut short: its bracket is not closed")
    text = _WRAPPING.sub(" ", cell).strip()
    if "..." in text or "…" in text:
        raise InputError("the vector was printed with ... for some entries; write x.tolist()")
    # R's data.table puts a bar between entries, and nothing for NA.
    words = text.split("|") if "|" in text else re.split(r"\s*,\s*|[\s;]+", text.strip(",; \n"))
    return list(map(_entry, words))


def _entry(word: str) -> float:
    try:
        return math.nan if word.strip().lower() in _NO_ENTRY else to_float(word)
    except ValueError:
        raise InputError(f"its entry '{word:.40}' is not a number") from None
