"""Find where a text's rows begin, what is between their cells, and what their columns are.

That gives a Table with no records yet, which delimited.py then adds.
"""

import re
from dataclasses import replace

from bilevel_referee.logs.cells import fitted, is_remark, is_value, is_word, readings
from bilevel_referee.logs.layout import SKIP, Layout
from bilevel_referee.logs.names import CLAIM, meanings_of
from bilevel_referee.logs.table import Table, refusal, renaming_warnings

MAX_PREAMBLE = 1000


def own_header(lines: list[str], layout: Layout, source: str) -> Table:
    """The line that names the most columns. Of equals it takes the last before any numbers."""
    most, best = 2, None
    for number, line in enumerate(lines[:MAX_PREAMBLE], 1):
        complete = best and most >= len(CLAIM) - layout.per_row
        if complete and (re.match(r"[\s\"',;|]*[-+−]?[.,]?[0-9]", line) or _is_row(line)):
            break
        scored = ((_known(names), delimiter, names) for delimiter, names in readings(line))
        known, delimiter, names = max(scored, key=lambda each: each[0], default=(0, "", []))
        if known >= most:
            most, best = known, (number, delimiter, _trimmed(names))
    if best is None:
        first = _first_row(lines)
        raise refusal(
            source,
            "has no header that names the columns x1…, y1…, n_ul and n_ll. "
            "Give a name for each of its columns in `columns` (--columns)"
            if any(map(str.strip, lines))
            else "is empty, and has no header",
            _names_above(lines, first) or _cells(lines[first] if first < len(lines) else "")[1],
        )
    number, delimiter, names = best
    delimiter = _rows_delimiter(lines[number:], delimiter, len(names))
    return Table(source, names, names, delimiter, number)


def given_header(lines: list[str], choices: tuple[list[str], ...], source: str) -> Table:
    """The user's names, for the rows from the first that has numbers."""
    first = _first_row(lines, choices)
    found = _names_above(lines, first)
    if first == len(lines):
        text = [line for line in lines if not is_remark(line)]
        if text and (text[1:] or len(found) not in map(len, choices)):  # It is no mere header.
            raise refusal(source, "has no row with numbers where `columns` says", found)
        return Table(source, choices[0], found, ",", first, [] if text else ["it is empty"])
    delimiter, cells = _cells(lines[first])
    if cells in ([*lead, *map(str, range(len(cells) - len(lead)))] for lead in ([], [""])):
        # These are the names that pandas gives to the columns of an array.
        rest = given_header([""] * (first + 1) + lines[first + 1 :], choices, source)
        warning = f"line {first + 1} only numbers the columns, and is taken for the header"
        return replace(rest, found=cells, warnings=[warning])
    fit = _fit(lines[first], choices)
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


def _known(names: list[str]) -> int:
    return len({meaning.name for meaning in meanings_of(names)}.intersection(CLAIM))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _cells(line: str) -> tuple[str, list[str]]:
    """The delimiter that finds the most values in a row, and the cells that it gives."""
    options = ((delimiter, fitted(cells, 0, delimiter)) for delimiter, cells in readings(line))
    return max(options, key=lambda option: sum(map(is_value, option[1])), default=(",", []))


def _is_row(line: str) -> bool:
    cells = [] if is_remark(line) else _cells(line)[1]
    return sum(map(is_value, cells)) > max(1, sum(map(is_word, cells)))


def _first_row(lines: list[str], choices: tuple[list[str], ...] = ()) -> int:
    """Its index, or that past the last line. A row may be mostly words that `columns` skips."""
    for index, line in enumerate(lines[:MAX_PREAMBLE]):
        if not is_remark(line) and (_is_row(line) or _fit(line, choices, strictly=True)):
            return index
    return len(lines)


def _names_above(lines: list[str], row: int) -> list[str]:
    """The cells of the last line of text before this row, which may be a header."""
    above = next((line for line in reversed(lines[:row]) if re.search(r"\w", line)), "")
    options = [_trimmed(names) for _, names in readings(above)]
    return next((names for names in options if len(names) > 1), options[0] if options else [])


def _fit(
    line: str, choices: tuple[list[str], ...], strictly: bool = False
) -> tuple[str, list[str]] | None:
    """The delimiter and the names under which a line has the right number of cells.

    Of several, it takes the one with the most values where a claim has them. `strictly` asks for
    more than half of those.
    """
    fits = []
    for names in choices:
        claim = [i for i, meaning in enumerate(meanings_of(names)) if meaning.name in CLAIM]
        for delimiter, cells in readings(line):
            cells = fitted(cells, len(names), delimiter)
            if len(_trimmed(cells)) <= len(names) <= len(cells):
                share = sum(is_value(cells[column]) for column in claim) / len(claim)
                if share > 0.5 or (share and not strictly):
                    fits.append((share, delimiter, names))
    return max(fits, key=lambda fit: fit[0])[1:] if fits else None


def _rows_delimiter(lines: list[str], header_delimiter: str, width: int) -> str:
    """NumPy's rows have spaces, whatever the user typed between the names in its header."""
    row = next((line for line in lines[:MAX_PREAMBLE] if _is_row(line)), "")
    widths = {d: len(fitted(cells, width, d)) for d, cells in readings(row)}
    if widths.get(header_delimiter, width) >= width:
        return header_delimiter
    own = _cells(row)[0] if row else header_delimiter
    return own if widths[own] >= width or widths[header_delimiter] == 1 else header_delimiter
