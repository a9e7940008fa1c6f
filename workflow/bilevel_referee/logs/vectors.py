"""A whole vector in one cell, as Python, NumPy, Julia, MATLAB, R and JSON print it."""

import math
import re

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import to_float
from bilevel_referee.logs.cells import OPENING, is_open

# All that is not an entry: brackets, the type before one, quotes, and such as `dtype=float64`.
_WRAPPING = re.compile(rf",\s*\w+=[^,)]*|{OPENING}|[\])}}\"']")
_NO_VALUE = ("", "none", "null", "missing", "nothing")


def read_vector(cell: str, size: int) -> tuple[float, ...]:
    """An empty cell or a lone NaN is a failed evaluation, and gives NaN in every entry."""
    if is_open(cell):
        raise InputError(f"'{cell:.40}' is cut short: its bracket is not closed")
    if re.fullmatch(r"\s*\([0-9][0-9.eE+-]*(,[0-9]+)?\)\s*", cell) and size == 1:
        raise InputError(f"'{cell:.40}' is ambiguous: a spreadsheet writes a negative number so")
    text = _WRAPPING.sub(" ", cell).strip()
    if re.search(r"\.\.\.|…", text):
        raise InputError("the vector was printed with ... for some entries; write x.tolist()")
    # R's data.table puts a bar between entries, and nothing for NA.
    words = text.split("|") if "|" in text else re.split(r"\s*,\s*|[\s;]+", text.strip(",; \n"))
    entries = tuple(map(_entry, words))
    if len(entries) == 1 and math.isnan(entries[0]):
        return entries * size
    if len(entries) != size:
        raise InputError(f"wrong dimension: it has {len(entries)} entries, and must have {size}")
    return entries


def _entry(word: str) -> float:
    try:
        return math.nan if word.strip().lower() in _NO_VALUE else to_float(word)
    except ValueError:
        raise InputError(f"its entry '{word:.40}' is not a number") from None
