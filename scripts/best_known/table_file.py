"""Replace a table of best known points, and say where its F changes."""

import math
import sys
from collections.abc import Sequence
from pathlib import Path

from bilevel_referee.files.tables import read_table, write_table


def replace_table(path: Path, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Rounding decides a search's path, so it may miss a point that the old table has.

    A row begins with its instance and its F, which is None if it has no point.
    """
    old = {row["instance"]: row["F"] for row in read_table(path)} if path.exists() else {}
    write_table(path, columns, rows)
    for name, F, *_ in rows:
        was, now = old.get(str(name), ""), "" if F is None else str(F)
        if not _same_cell(was, now):
            change = f"was {was or 'none'}, and is now {now or 'none'}"
            print(f"warning: {path.name}: F of {name} {change}", file=sys.stderr)


def _same_cell(was: str, now: str) -> bool:
    """Whether both are empty, or both hold nearly the same number."""
    if was and now:
        return math.isclose(float(was), float(now), rel_tol=1e-6, abs_tol=1e-6)
    return was == now
