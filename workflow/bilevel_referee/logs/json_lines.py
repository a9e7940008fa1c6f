"""The table in JSON Lines, which has an object for each row. A JSON list of those will do too."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from bilevel_referee.logs.cells import Cell
from bilevel_referee.logs.layout import NameChoices, named_by
from bilevel_referee.logs.splitting import is_remark
from bilevel_referee.logs.table import Record, Table, refusal

_EXPORT = (
    "Write a line for each row, as pandas does with "
    'to_json(orient="records", lines=True, double_precision=15), or better to_csv'
)


def is_json(lines: list[str]) -> bool:
    """One line of JSON above a table is only its title."""
    head = list(islice((line.strip() for line in lines if not is_remark(line)), 20))
    rows = sum(line.startswith("{") or _is_list(line) for line in head)
    return 2 * rows > len(head) or any(map(_begins_document, head[:1]))


def _begins_document(line: str) -> bool:
    """Whether the whole file is one piece of JSON."""
    return re.match(r"\s*([\[{]\s*$|\[\s*\{)", line) is not None


def _is_list(line: str) -> bool:
    try:
        return line.startswith("[") and bool(json.loads(line))
    except (ValueError, RecursionError):
        return False


def read_json_lines(lines: list[str], choices: NameChoices, source: str) -> Table:
    """A key that a row lacks is an empty cell, since R's jsonlite leaves out NA."""
    table = Table(source, [], [])
    keys: dict[str, None] = {}
    rows: list[tuple[int, list[Cell]]] = []
    for line, row in _rows(lines, table):
        if isinstance(row, list) and choices:
            row = {f"#{position}": value for position, value in enumerate(row, 1)}
        if not isinstance(row, dict):
            cause = "is no JSON object. For lists, name their entries in `columns` (--columns)"
            raise table.error(cause, line)
        if not keys.keys() >= row.keys():
            if choices and keys:
                cause = "has keys that the first row lacks, so `columns` cannot go by their order"
                raise table.error(cause, line)
            keys |= dict.fromkeys(row)
            table.found = table.names = list(keys)
        rows.append((line, [_cell(row.get(key)) for key in keys]))
    if len(rows) == 1 and all(str(cell).startswith(("{", "[")) for cell in rows[0][1]):
        raise table.error(f"is one JSON object for the whole log. {_EXPORT}")
    table.records = [Record(line, cells + [""] * (len(keys) - len(cells))) for line, cells in rows]
    return named_by(table, choices)


def _rows(lines: list[str], table: Table) -> Iterator[tuple[int, Any]]:
    """Each with its line, or in a JSON list with its position."""
    if _begins_document(next(line for line in lines if not is_remark(line))):
        document = _parse("\n".join(lines), 1, table)
        table.unit = "position"
        yield from enumerate(document if isinstance(document, list) else [document], 1)
        return
    text = []
    for number, line in enumerate(lines, 1):
        if line.lstrip()[:1] in ("{", "["):
            yield number, _parse(line, number, table)
        elif not is_remark(line):
            if re.search(r'"\s*:', line):
                raise table.error("is not JSON, but looks like a part of a row", number)
            text.append(number)
    table.warn_left_out(text, "text")


def _parse(text: str, line: int, table: Table) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(row := dict(pairs)) < len(pairs):
            raise table.error("has a key twice", line)
        return row

    try:
        # Whole numbers stay text, since a seed may have more digits than a float.
        return json.loads(text, object_pairs_hook=unique, parse_int=str)
    except json.JSONDecodeError as error:
        ended = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "is cut short" if ended else f"is not valid JSON: {error.msg}"
        place = f"{table.source}, line {line + error.lineno - 1}, column {error.colno}"
        raise refusal(place, cause, table.found) from None
    except RecursionError:
        raise table.error("is nested too deeply", line) from None


def _cell(value: object) -> Cell:
    if isinstance(value, list):
        return list(map(_cell, value))
    if isinstance(value, float):
        return value
    return "" if value is None else str(value).strip()
