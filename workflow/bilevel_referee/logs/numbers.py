"""The numbers of a log, whose decimal mark may be a point or a comma."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import to_float

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*")
_SPACED = re.compile(r"[0-9]{1,3}([ \xa0\u202f'’][0-9]{3})+")


def rises(values: Iterable[float]) -> bool:
    """Whether each is above the one before."""
    return all(before < now for before, now in pairwise(values))


class Numbers:
    """Reads cells by the decimal mark that the log's coordinates show.

    `1,234` may be one and a bit or over a thousand. It is read only where other cells settle that.
    """

    def __init__(self, coordinates: Iterable[str], delimiter: str) -> None:
        self.mark = ""
        seen = set()
        for cell in coordinates:
            marks = [mark for mark in ".," if mark in cell]
            seen.update(marks)
            if len(marks) == 1 and not _GROUPED.fullmatch(cell.strip()):
                self.mark = marks[0]
                return
        if delimiter == ";" and "," in seen:
            self.mark = ","
        elif seen == {"."} or (delimiter in ", " and not seen):
            self.mark = "."

    def value(self, cell: str) -> float:
        """An empty cell is NaN, as pandas writes it."""
        if not cell.strip():
            return math.nan
        if "," in cell and self.mark == "," and "." not in cell:
            text = cell.replace(",", ".")
        elif self.mark and ("." if self.mark == "," else ",") in cell and re.search("[0-9]", cell):
            raise InputError(f"'{cell:.40}' does not fit this log's decimal mark '{self.mark}'")
        else:
            text = cell
        try:
            return to_float(text)
        except ValueError:
            raise InputError(self._cause(cell.strip())) from None

    def count(self, cell: str) -> int:
        cell = cell.strip()
        if cell.isascii() and cell.isdigit() and len(cell) < 19:
            return int(cell)
        if not cell:
            raise InputError("is empty, but every row needs its counts")
        grouped = _GROUPED.fullmatch(cell)
        if grouped and not self.mark:
            raise InputError(self._cause(cell))
        if _SPACED.fullmatch(cell) or (grouped and grouped[1] != self.mark):
            return int(re.sub("[^-0-9]", "", cell))
        # A count such as 20.0 or 20,0 is plain with either mark.
        value = self.value(re.sub(r"[.,]0*$", "", cell) if cell[:1].isdigit() else cell)
        if not (0 <= value < 1e18 and value.is_integer()):
            raise InputError(f"'{cell:.40}' is no count: it must be a whole number, at least 0")
        return int(value)

    def _cause(self, cell: str) -> str:
        if _GROUPED.fullmatch(cell):
            return f"'{cell}' is ambiguous: save with decimal points and no thousands separators"
        return f"'{cell:.40}' is not a number"
