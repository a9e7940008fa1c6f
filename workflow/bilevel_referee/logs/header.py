"""Find where a text's rows begin, what is between their cells, and what their columns are.

Each way gives a Table with no records yet.
"""

import re
from dataclasses import replace

from bilevel_referee.logs.cells import is_value, is_word, numbers_the_columns
from bilevel_referee.logs.layout import SKIP, NameChoices, renaming_warnings
from bilevel_referee.logs.names import CLAIM, meanings_of
from bilevel_referee.logs.splitting import (
    PREAMBLE,
    fitted,
    header_readings,
    is_remark,
    readings,
    trimmed,
)
from bilevel_referee.logs.table import Table, refusal

_STARTS_WITH_A_NUMBER = re.compile(r"[\s\"',;|]*[-+−]?[.,]?[0-9]")


def own_header(lines: list[str], per_row: bool, source: str) -> Table:
    """The line that names the most columns. Of equals it takes the last before any numbers."""
    most, table = 2, None
    needed = len(CLAIM) - 1 if per_row else len(CLAIM)
    for delimiter, row in header_readings(lines):
        line = lines[row.first_line - 1]
        is_later = not table or row.first_line > table.header_line
        if most >= needed and is_later and (_STARTS_WITH_A_NUMBER.match(line) or _is_row(line)):
            break
        known = len({meaning.name for meaning in meanings_of(row.cells)}.intersection(CLAIM))
        if known > most or (known == most and is_later):
            names = trimmed(row.cells)
            most, table = known, Table(source, names, names, delimiter, row.last_line)
    if table is None:
        first = _first_row(lines, ())
        cause = (
            "has no header that names the columns x1…, y1…, n_ul and n_ll. "
            "Give a name for each of its columns in `columns` (--columns)"
            if any(map(str.strip, lines))
            else "is empty, and has no header"
        )
        first_row = "".join(lines[first : first + 1])
        raise refusal(source, cause, _names_above(lines, first) or _split(first_row)[1])
    return replace(table, delimiter=_delimiter_of_rows(lines, table))


def _delimiter_of_rows(lines: list[str], table: Table) -> str:
    """NumPy's rows have spaces, whatever the user typed between the names in its header."""
    row = next(filter(_is_row, lines[table.header_line :][:PREAMBLE]), "")
    width, (own, _) = len(table.names), _split(row)
    found = {d: len(fitted(cells, width, d)) for d, cells in readings(row).items()}
    by_header = found.get(table.delimiter, width)
    is_too_short = by_header == 1 or by_header < width <= found.get(own, 0)
    return own if row and is_too_short else table.delimiter


def given_header(lines: list[str], choices: NameChoices, source: str) -> Table:
    """The user's names, for the rows from the first that has numbers."""
    first = _first_row(lines, choices)
    found = _names_above(lines, first)
    if first == len(lines):
        text = [line for line in lines if not is_remark(line)]
        if text and (text[1:] or len(found) not in map(len, choices)):  # It is no mere header.
            raise refusal(source, "has no row with numbers where `columns` says", found)
        return Table(source, choices[0], found, ",", first, [] if text else ["it is empty"])
    delimiter, cells = _split(lines[first])
    if numbers_the_columns(cells):
        rest = given_header([""] * (first + 1) + lines[first + 1 :], choices, source)
        warning = f"line {first + 1} only numbers the columns, and is taken for the header"
        return replace(rest, found=cells, warnings=[warning])
    fit = _best_fit(lines[first], choices, least_share=0)
    if not fit and len(found) == len(cells) - 1:  # R's header has no cell for the rows' names.
        fit = next(((delimiter, names) for names in choices if len(names) == len(found)), None)
    if not fit:
        counts = " or ".join(map(str, dict.fromkeys(map(len, choices))))
        cause = (
            f"has {len(cells)} cells, but `columns` names {counts}. "
            f"Name every column, with {SKIP} for one to skip"
        )
        raise refusal(f"{source}, line {first + 1}", cause, found or cells)
    delimiter, names = fit
    warnings = renaming_warnings(found, names) if len(found) == len(names) else []
    is_header = len(found) in (len(names), len(names) - 1)
    return Table(source, names, found if is_header else names, delimiter, first, warnings)


def _split(line: str) -> tuple[str, list[str]]:
    """The delimiter that finds the most values in a line, and the cells that it gives."""
    options = ((d, fitted(cells, 0, d)) for d, cells in readings(line).items())
    return max(options, key=lambda option: sum(map(is_value, option[1])), default=(",", []))


def _is_row(line: str) -> bool:
    cells = [] if is_remark(line) else _split(line)[1]
    return sum(map(is_value, cells)) > max(1, sum(map(is_word, cells)))


def _first_row(lines: list[str], choices: NameChoices) -> int:
    """Its index, or that past the last line. A row may be mostly words that `columns` skips."""
    for index, line in enumerate(lines[:PREAMBLE]):
        if _is_row(line) or (not is_remark(line) and _best_fit(line, choices, least_share=0.5)):
            return index
    return len(lines)


def _names_above(lines: list[str], row: int) -> list[str]:
    """The cells of the last line of text before this row, which may be a header."""
    above = next((line for line in reversed(lines[:row]) if re.search(r"\w", line)), "")
    options = list(map(trimmed, readings(above).values())) or [[]]
    return next((names for names in options if len(names) > 1), options[0])


def _best_fit(line: str, choices: NameChoices, least_share: float) -> tuple[str, list[str]] | None:
    """The delimiter and the names under which a line has the right number of cells.

    Of several, it takes the one with the most values in a claim's columns. The share of those
    columns that have a value must be above `least_share`.
    """
    best = None
    for names in choices:
        claim = [i for i, meaning in enumerate(meanings_of(names)) if meaning.name in CLAIM]
        for delimiter, cells in readings(line).items():
            cells = fitted(cells, len(names), delimiter)
            if len(trimmed(cells)) <= len(names) <= len(cells):
                share = sum(is_value(cells[column]) for column in claim) / len(claim)
                if share > least_share:
                    least_share, best = share, (delimiter, names)
    return best
