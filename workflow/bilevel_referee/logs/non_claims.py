"""Which lines of a table are claims. Totals and text are left out, always with a warning."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from bilevel_referee.errors import listed
from bilevel_referee.logs.cells import is_number, is_open, is_value, is_word
from bilevel_referee.logs.names import CLAIM
from bilevel_referee.logs.row import Row
from bilevel_referee.logs.table import Record, Table

_TOTAL = (
    "(grand |sub-?)?totals?|sums?|σ|∑|totale|totaal|totaux|somme|suma|summa|summe|gesamt(ergebnis)?"
    "|razem|toplam|итого?|всего|合计|总计|合計|総計|합계"
)
_STATISTIC = "mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|sd|count|moyenne|mittelwert"
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})\W*", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?<!\w)({_TOTAL}|{_STATISTIC})(?!\w)", re.IGNORECASE)
# A line that has nothing else is plain numbers, and needs no closer look.
_DIGITS = "0123456789.,eE+- \0"


def keep_claims(table: Table) -> None:
    """Leave each of its records as a claim with a cell for every column, or refuse the table."""
    claim, width = table.columns(*CLAIM), len(table.names)
    totals = _labelled_totals(table.records)
    kept: list[Record] = []
    text: list[Record] = []
    interruption = None
    for record in (record for record in table.records if record.line not in totals):
        cells = record.cells
        own = [cells[column] for column in claim if column < len(cells)]
        joined = "".join(own)
        blank = not joined.strip()
        if blank:
            is_text = not table.delimiter or any(map(is_word, cells))
        else:
            is_text = bool(joined.strip(_DIGITS)) and _is_text(own, claim)
        if is_text:
            text.append(record)
            interruption = interruption or (record if kept and not blank else None)
            continue
        if interruption:  # It may well begin another run.
            cause = "is text between the rows. If it is a comment, start it with #"
            raise table.error(cause, f"line {interruption.line}")
        if len(cells) != width:
            if cause := _width_fault(table, record):
                raise table.row_error(len(kept) + 1, record.line, cause)
            record = Record.of(record.line, (cells + [""] * width)[:width])
        kept.append(record)
    if text and not kept:
        raise table.error("has text where a row's numbers should be", f"line {text[0].line}")
    table.records = kept
    table.warnings += left_out(sorted(totals), "totals")
    table.warnings += left_out([record.line for record in text], "text")


def left_out(lines: Sequence[int], what: str) -> list[str]:
    if not lines:
        return []
    which = f"lines {listed(map(str, lines))} are" if lines[1:] else f"line {lines[0]} is"
    return [f"{which} left out, as {what} and no claim"]


def _is_text(cells: list[str], claim: list[int]) -> bool:
    """By the cells in a claim's columns. With one bad cell it is a faulty row, and is refused."""
    values = sum(map(is_value, cells))
    return 2 * values < len(claim) and max(values, 1) <= sum(map(is_word, cells))


def _labelled_totals(records: list[Record]) -> set[int]:
    """The lines that call themselves totals, or a mean or the like.

    A claim may have such a word too, as when a solver evaluates its population's mean. So all but
    a plain `Total` must be the line's first cell, and stand among numbers or at the foot.
    """
    labels: dict[int, int] = {}
    for index, record in enumerate(records):
        if record.text.strip(_DIGITS) and any(map(_SUMMARY.search, _words(record))):
            cells = record.cells
            first = next(column for column, cell in enumerate(cells) if cell.strip())
            for column, cell in enumerate(cells):
                if _ONLY_TOTAL.fullmatch(cell) or (column == first and _SUMMARY.search(cell)):
                    labels.setdefault(index, column)
    last = next((i for i in reversed(range(len(records))) if i not in labels), None)
    uses = Counter(labels.values())
    totals = set()
    for index, column in labels.items():
        above = "".join(records[last].cells[column : column + 1]) if last is not None else ""
        is_setting = not is_value(above) and uses[column] > max(1, len(records) / 2)
        plain = _ONLY_TOTAL.fullmatch(records[index].cells[column])
        if not is_setting and (plain or is_value(above) or index > (last or 0)):
            totals.add(records[index].line)
    return totals


def _words(record: Record) -> list[str]:
    return [cell for cell in record.cells if cell.strip(_DIGITS)]


def _width_fault(table: Table, record: Record) -> str:
    """A row may lack optional cells at its end, or have empty ones beyond it."""
    cells, width = record.cells, len(table.names)
    if not table.delimiter:
        return ""
    at_end = record.line == table.open_line
    if any(is_open(cells[c]) for c in table.columns(*CLAIM) if c < len(cells)) and not at_end:
        return "has a vector that does not end on its line; from NumPy, write x.tolist()"
    if any(map(str.strip, cells[width:])):
        hint = "; a decimal comma needs quotes or semicolons" * (table.delimiter == ",")
        return f"has {len(cells)} cells, but there are {width} columns{hint}"
    starts = [c for c in table.columns("start") if table.meanings[c].entry is not None]
    needed = max(table.columns(*CLAIM) + starts)
    # Between spaces, a missing cell could be any of them.
    if len(cells) < width and (len(cells) <= needed or at_end or table.delimiter == " "):
        return f"is cut short: it has {len(cells)} of {width} cells"
    return ""


def ends_in_sums(rows: Sequence[Row], records: Sequence[Record]) -> Literal["yes", "maybe", "no"]:
    """Whether the last row adds up the others, whatever it is called.

    It is "maybe" for three rows with no label, since honest ones can add up, as 1, 2 and 3 do.
    """
    if len(rows) < 3:
        return "no"
    *above, last = rows
    labelled = is_number(records[0].cells[0]) and not is_value(records[-1].cells[0])
    counted = (last.n_ul, last.n_ll) == (sum(r.n_ul for r in above), sum(r.n_ll for r in above))
    if not (labelled or (counted and last.n_ll > above[-1].n_ll)):
        return "no"
    added = False
    for total, *terms in zip(last.x + last.y, *(row.x + row.y for row in above)):
        terms = [term for term in terms if not math.isnan(term)]
        if not (math.isnan(total) or abs(total - sum(terms)) <= 1e-5 * sum(map(abs, terms))):
            return "no"
        added = added or (not math.isnan(total) and sum(map(bool, terms)) > 1)
    if len(above) > 2 and counted:
        return "yes" if added or all(map(math.isnan, last.x + last.y)) else "no"
    if not added:
        return "no"
    return "yes" if labelled else "maybe"
