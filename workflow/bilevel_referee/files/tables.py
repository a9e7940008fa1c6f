"""The CSV that we write. Floats keep every bit, and no text becomes a spreadsheet's formula."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, cast

from bilevel_referee.errors import InputError
from bilevel_referee.files.writing import replacing
from bilevel_referee.points import Packed, Point, as_text

_FORMULA = re.compile(r"'*\s*[-=+@]")
# The columns that hold users' words, and so may have been given a leading apostrophe.
_TEXT = (
    *("solver", "instance", "referee", "panel", "leader", "versus", "log"),
    *("note", "failure", "warnings", "accident", "referees", "if_open"),
)

csv.field_size_limit(1 << 24)


class Verbatim(str):
    """A cell that is copied from another of our tables, and so is safe as it is."""


def cell(value: object) -> str:
    if type(value) is str:
        return "'" + value if _FORMULA.match(value) else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, tuple | Packed):
        return f"[{as_text(cast(Point, value), ' ')}]"
    return "" if value is None else str(value)


def uncell(text: str) -> str:
    """The inverse of `cell` for text."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def vector(text: str) -> tuple[float, ...]:
    """The inverse of `cell` for a point."""
    return tuple(map(float, text.strip("[]").split()))


def print_rows(file: IO[str], rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in rows)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        print_rows(file, [columns])
        print_rows(file, rows)


def read_table(path: Path) -> Iterator[dict[str, str]]:
    """A table of ours, a row at a time."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            reader = csv.reader(file)
            columns = next(reader, [])
            text = [name for name in columns if name in _TEXT]
            for cells in reader:
                if len(cells) != len(columns):
                    raise InputError(f"{path}, line {reader.line_num}: is damaged")
                row = dict(zip(columns, cells))
                for name in text:
                    row[name] = uncell(row[name])
                yield row
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
