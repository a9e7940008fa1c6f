"""Which lines of a table are claims. Totals and text are left out, always with a warning."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from bilevel_referee.errors import InputError
from bilevel_referee.logs.cells import Cell, is_number, is_open, is_value, is_word
from bilevel_referee.logs.names import CLAIM, check_names
from bilevel_referee.logs.row import Row
from bilevel_referee.logs.table import Record, Table

_TOTAL = (
    "(grand |sub-?)?totals?|sums?|σ|∑|totale|totaal|totaux|somme|suma|summa|summe|gesamt(ergebnis)?"
    "|razem|toplam|итого?|всего|合计|总计|合計|総計|합계"
)
_STATISTIC = "mean|average|avg|median|min(imum)?|max(imum)?|std|stdev|sd|count|moyenne|mittelwert"
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})\W*", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?<!\w)({_TOTAL}|{_STATISTIC})(?!\w)", re.IGNORECASE)


def keep_claims(table: Table, per_row: bool) -> None:
    """Leave each of its records as a claim with a cell for every column, or refuse the table."""
    try:
        check_names(table.names, per_row)
    except InputError as error:
        raise table.error(str(error), table.header_line) from None
    claim, width = table.columns(*CLAIM), len(table.names)
    totals = _labelled_totals(table.records)
    kept: list[Record] = []
    text: list[int] = []
    interruption = 0
    for record in (record for record in table.records if record.line not in totals):
        line, cells = record
        own = [cells[column] for column in claim if column < len(cells) and cells[column] != ""]
        if not own and (not table.delimiter or any(map(is_word, cells))):
            text.append(line)
        elif _is_text(own, len(claim)):
            text.append(line)
            if kept:
                interruption = interruption or line
        elif interruption:  # It may well begin another run.
            cause = "is text between the rows. If it is a comment, start it with #"
            raise table.error(cause, interruption)
        elif len(cells) == width:
            kept.append(record)
        elif cause := _width_fault(table, record):
            raise table.row_error(len(kept) + 1, line, cause)
        else:
            kept.append(Record(line, [*cells, *[""] * width][:width]))
    if text and not kept:
        raise table.error("has text where a row's numbers should be", text[0])
    table.records = kept
    table.warn_left_out(sorted(totals), "totals")
    table.warn_left_out(text, "text")


def _texts(cells: Sequence[Cell]) -> list[str]:
    """The cells that are not plainly numbers. This spares most rows any closer look."""
    return [cell for cell in cells if isinstance(cell, str) and cell.strip("0123456789.,eE+- ")]


def _is_text(cells: Sequence[Cell], needed: int) -> bool:
    """By the cells in a claim's columns. With one bad cell it is a faulty row, and is refused."""
    if not _texts(cells):
        return False
    values = sum(map(is_value, cells))
    return 2 * values < needed and max(values, 1) <= sum(map(is_word, cells))


def _labelled_totals(records: list[Record]) -> set[int]:
    """The lines that call themselves totals, or a mean or the like.

    A claim may have such a word too, as when a solver evaluates its population's mean. So all but
    a plain `Total` must be the line's first cell, and stand among numbers or at the foot. And a
    word that most rows have is a setting of the solver's.
    """
    labels = {
        index: column
        for index, record in enumerate(records)
        if (column := _label_column(record.cells)) is not None
    }
    last_claim = next((i for i in reversed(range(len(records))) if i not in labels), None)
    usual = [] if last_claim is None else records[last_claim].cells
    uses = Counter(labels.values())
    totals = set()
    for index, column in labels.items():
        among_numbers = column < len(usual) and is_value(usual[column])
        is_setting = uses[column] > max(1, len(records) / 2)
        is_plain = _ONLY_TOTAL.fullmatch(str(records[index].cells[column]))
        if among_numbers or (not is_setting and (is_plain or index > (last_claim or 0))):
            totals.add(records[index].line)
    return totals


def _label_column(cells: Sequence[Cell]) -> int | None:
    for text in filter(_SUMMARY.search, _texts(cells)):
        column = cells.index(text)
        if _ONLY_TOTAL.fullmatch(text) or all(cell == "" for cell in cells[:column]):
            return column
    return None


def _width_fault(table: Table, record: Record) -> str:
    """A row may lack optional cells at its end, or have empty ones beyond it."""
    cells, width, claim = record.cells, len(table.names), table.columns(*CLAIM)
    is_unended = record.line == table.unended_line
    if any(is_open(cells[column]) for column in claim if column < len(cells)) and not is_unended:
        return "has a vector that does not end on its line; from NumPy, write x.tolist()"
    if any(cells[width:]):
        hint = "; a decimal comma needs quotes or semicolons" if table.delimiter == "," else ""
        return f"has {len(cells)} cells, but there are {width} columns{hint}"
    starts = [c for c in table.columns("start") if table.meanings[c].entry is not None]
    lacks_needed = len(cells) <= max(claim + starts)
    # Between spaces, a missing cell could be any of them.
    if len(cells) < width and (lacks_needed or is_unended or table.delimiter == " "):
        return f"is cut short: it has {len(cells)} of {width} cells"
    return ""


def drop_sums(table: Table, rows: list[Row]) -> None:
    """Take the last row from both, if it adds up the others, whatever it is called.

    Three rows with no label only get a warning, since honest ones can add up, as 1, 2 and 3 do.
    """
    if len(rows) < 3:
        return
    *above, last = rows
    first_cell, last_cell = table.records[0].cells[0], table.records[-1].cells[0]
    is_labelled = is_number(first_cell) and not is_value(last_cell)
    counts_add_up = (last.n_ul, last.n_ll) == (
        sum(row.n_ul for row in above),
        sum(row.n_ll for row in above),
    )
    if not (is_labelled or (counts_add_up and last.n_ll > above[-1].n_ll)):
        return
    points_add_up = False
    for total, *terms in zip(last.x + last.y, *(row.x + row.y for row in above)):
        terms = [term for term in terms if not math.isnan(term)]
        if not math.isnan(total):
            if not abs(total - sum(terms)) <= 1e-5 * sum(map(abs, terms)):
                return
            points_add_up |= sum(map(bool, terms)) > 1
    is_beyond_chance = counts_add_up and len(above) > 2
    has_no_point = all(map(math.isnan, last.x + last.y))
    if (points_add_up and is_labelled) or (is_beyond_chance and (points_add_up or has_no_point)):
        rows.pop()
        table.warn_left_out([table.records.pop().line], "totals")
    elif points_add_up:
        table.warnings.append(
            "row 3 is the sum of the rows above. Delete it if it is a line of totals"
        )
