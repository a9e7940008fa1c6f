"""The table in a text whose cells have commas, spaces or the like between them."""

import re

from bilevel_referee.logs.cells import ManyCells, is_vector, is_word
from bilevel_referee.logs.header import given_header, own_header
from bilevel_referee.logs.layout import NameChoices
from bilevel_referee.logs.numbers import rises
from bilevel_referee.logs.splitting import UNCLOSED_QUOTE, fitted, is_remark, split_rows
from bilevel_referee.logs.table import Record, Table
from bilevel_referee.points import MANY

# So many rows decide whether the first column holds their names.
_SAMPLE = 50


def read_delimited(lines: list[str], choices: NameChoices, per_row: bool, source: str) -> Table:
    table = given_header(lines, choices, source) if choices else own_header(lines, per_row, source)
    above, width, records = table.header_line, len(table.names), table.records
    for row in split_rows(lines, above, table.delimiter, source):
        line, cells = min(row.last_line, len(lines)), row.cells
        if cells in (table.names, table.found):
            table.repeated_headers.append(line)
        elif line > row.first_line and any(_hides_rows(cell, table) for cell in row.unstripped):
            raise table.row_error(len(records) + 1, row.first_line, UNCLOSED_QUOTE)
        else:
            cells = fitted(cells, width, table.delimiter)
            records.append(Record(line, ManyCells(cells) if len(cells) > MANY else cells))
    if above and is_remark(header := lines[above - 1]) and any(map(str.isalpha, header)):
        repeats = (n for n, line in enumerate(lines, 1) if line == header and n > above)
        table.repeated_headers += repeats
    table.unended_line = len(lines)
    if _has_row_names(table, lines):
        table.names = ["", *table.names]
    return table


def _hides_rows(cell: str, table: Table) -> bool:
    """Whether a line within it is as wide as a row. A long vector of NumPy's rightly has such."""
    if is_vector(cell) and not re.search(r"[\])}][\s,]*[^\s,\[\])}d]", cell):
        return False
    return any(line.count(table.delimiter) >= len(table.names) - 1 for line in cell.split("\n")[1:])


def _has_row_names(table: Table, lines: list[str]) -> bool:
    """R and pandas may name the rows in a first column that the header leaves out.

    A decimal comma or an unnamed last column also makes one cell too many. So where the names are
    neither in quotes nor 1, 2, 3 and so on, the user is told.
    """
    width = len(table.names)
    sample = [record.cells for record in table.records[:_SAMPLE]]
    while len(sample) > 1 and (
        len(sample[-1]) <= width or (is_word(sample[-1][0]) and not is_word(sample[0][0]))
    ):
        sample.pop()  # It is text or totals at the foot.
    if {len(cells) for cells in sample} != {width + 1} or not any(cells[-1] for cells in sample):
        return False
    names = [str(cells[0]) for cells in sample]
    if len(set(names)) < len(names):
        return False
    numbered = any(names == [str(i + base) for i in range(len(names))] for base in (0, 1))
    first = lines[table.records[0].line - 1].lstrip()
    if numbered or (first.startswith('"') and not first.endswith('"')):
        return True
    rising = all(map(str.isdecimal, names)) and rises(map(int, names))
    if len(names) > 1 and (rising or all(map(is_word, names))):
        table.warnings.append(
            "each row has one cell more than the header, and the first is taken for its name"
        )
        return True
    return False
