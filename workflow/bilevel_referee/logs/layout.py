"""What a user tells us about a log that the file does not say itself."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bilevel_referee.errors import InputError, located, nearest
from bilevel_referee.logs.names import KNOWN, VECTORS, check_names, meanings_of
from bilevel_referee.logs.table import Table

COUNTINGS = ("cumulative", "per-row")
SKIP = "-"
# The lists of names that `columns` may stand for.
NameChoices = tuple[list[str], ...]


@dataclass(frozen=True)
class Layout:
    """How to read a log.

    columns: A name for each of the file's columns in turn, or nothing if its header names them.
    per_row: Whether a row's counts are what it spent itself, and not the totals so far.
    """

    columns: tuple[str, ...] = ()
    per_row: bool = False

    def describe(self) -> dict[str, Any]:
        """As a configuration has it."""
        stated = {"columns": list(self.columns), "counts": "per-row" if self.per_row else ""}
        return {key: value for key, value in stated.items() if value}

    def choices(self, n_x: int, n_y: int) -> NameChoices:
        """What `columns` may mean: x as one column, or as x1, x2 and so on. Empty without it."""
        names: list[str] = []
        for name, meaning in zip(self.columns, meanings_of(self.columns)):
            if meaning.name in VECTORS and meaning.entry is None:
                size = n_x if meaning.name == "x" else n_y
                names += (f"{meaning.name}{entry}" for entry in range(1, size + 1))
            else:
                names.append(name)
        return (list(self.columns), names) if self.columns else ()


AS_WRITTEN = Layout()


def advises_layout(refusal: str) -> bool:
    """Whether it tells the user to set `columns` or `counts`. Each such one names the flag."""
    return "--columns" in refusal or "--counts" in refusal


def read_layout(columns: str | Sequence[str] | None, counts: str) -> Layout:
    """`columns` is a list of names, or one text with commas between them."""
    if counts not in COUNTINGS:
        raise InputError(f"unknown counts '{counts}'; {nearest(str(counts), COUNTINGS)}")
    per_row = counts == "per-row"
    if columns is None:
        return Layout(per_row=per_row)
    if isinstance(columns, str):
        columns = re.split(r"\s*,\s*|\s+", columns.strip())
    names = tuple(str(name).strip() for name in columns)
    with located(f"columns '{','.join(names):.200}'"):
        for name, meaning in zip(names, meanings_of(names)):
            if name != SKIP and meaning.name not in KNOWN:
                raise InputError(
                    f"unknown name '{name}' (write {SKIP} for a column to skip); "
                    + nearest(name, ("x1", "y1", *KNOWN))
                )
        check_names(names, per_row, advice="")
    return Layout(names, per_row)


def named_by(table: Table, choices: NameChoices) -> Table:
    """JSON or a data frame under the user's names for its columns, if any are given."""
    if not choices:
        return table
    names = next((names for names in choices if len(names) == len(table.found)), None)
    if names is None:
        raise table.error(
            f"has {len(table.found)} columns, but `columns` names {len(choices[0])}. "
            f"Name every column in turn, with {SKIP} for one to skip"
        )
    warnings = table.warnings + renaming_warnings(table.found, names)
    return replace(table, names=names, warnings=warnings)


def renaming_warnings(found: Sequence[str], names: Sequence[str]) -> list[str]:
    """`columns` goes by position, so it would misread a file that has them in another order."""
    meanings = meanings_of(names)
    given = {meaning.name for meaning in meanings} - {SKIP}
    for theirs, ours, was, now in zip(found, names, meanings_of(found), meanings):
        if was.name != now.name and {was.name, now.name} <= given:
            return [f"its header has {theirs} where `columns` has {ours}, which is used"]
    return []
