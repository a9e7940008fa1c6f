"""A log's counts. Those that cannot be right are refused, since they decide a solver's score."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from bilevel_referee.logs.numbers import rises
from bilevel_referee.logs.row import Row
from bilevel_referee.logs.runs import repeated_header
from bilevel_referee.logs.table import Table

_CUMULATIVE = "Counts must be cumulative, or else set `counts: per-row` (--counts per-row)"


def added_up(rows: Sequence[Row], table: Table) -> list[Row]:
    """Make cumulative the counts that are said to be each row's own."""
    # A row's own counts may rise a few times by chance, but hardly as 1, 2, 3.
    numbered = len(rows) >= 3 and all(b.n_ul == a.n_ul + 1 for a, b in pairwise(rows))
    for name, enough in (("n_ul", 3 if numbered else 6), ("n_ll", 8)):
        if len(rows) >= enough and rises(getattr(row, name) for row in rows):
            raise table.error(
                f"{name} rises in every row, as if it were cumulative, but `counts` is per-row. "
                "Leave `counts` out, and add up in the file any column that is not cumulative"
            )
    if not table.columns("n_ul"):
        table.warnings.append("it has no n_ul, so each row is charged one upper evaluation")
    totals = zip(rows, accumulate(row.n_ul for row in rows), accumulate(row.n_ll for row in rows))
    return [replace(row, n_ul=n_ul, n_ll=n_ll) for row, n_ul, n_ll in totals]


def check_order(rows: Sequence[Row], table: Table) -> None:
    for number, (before, now) in enumerate(pairwise(rows), 2):
        if now.n_ul < before.n_ul or now.n_ll < before.n_ll:
            name = "n_ul" if now.n_ul < before.n_ul else "n_ll"
            above, record = table.records[number - 2 : number]
            cause = f"{name} goes down from {getattr(before, name)} to {getattr(now, name)}"
            if why := repeated_header(table, above, record):
                cause += f", and {why}"
            else:
                cause += f". {_CUMULATIVE}"
                if name == "n_ul" and now.n_ul <= rows[0].n_ul < before.n_ul:
                    cause += ". Or does another run begin here?"
                elif record.line == table.unended_line:
                    cause += ". Or is this last row cut short?"
            raise table.row_error(number, record.line, cause)


def implausible(rows: Sequence[Row]) -> str:
    """Why these cumulative counts cannot be right, if they cannot."""
    # A log may begin with the start, before any evaluation at one level or at both.
    for name, fewest in (("n_ul", 3), ("n_ll", 2)):
        counted = [row for row in rows if getattr(row, name)]
        counts, points = {getattr(row, name) for row in counted}, len({row.x for row in counted})
        if len(counts) == 1 and points >= (2 if counts == {1} else fewest):
            return f"{name} stays at {counts.pop()}, though x changes. {_CUMULATIVE}"
    # A solver with no nested solves makes about as many evaluations at each level.
    if rows and rows[-1].n_ul > 2 * rows[-1].n_ll > 0:
        return (
            f"n_ul ends at {rows[-1].n_ul}, far above n_ll at {rows[-1].n_ll}, as if the counts "
            "were swapped. Swap their names. If n_ll leaves out the lower level's work, write 0"
        )
    seen = set()
    for number, row in enumerate(rows, 1):
        seen.add(row.x)
        if len(seen) > row.n_ul + 1:
            return (
                f"by row {number} it has {len(seen)} values of x, each of which takes an upper "
                f"evaluation, but n_ul is {row.n_ul}. {_CUMULATIVE}"
            )
    return ""
