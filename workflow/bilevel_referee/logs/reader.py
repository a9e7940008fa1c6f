"""Read a log as people save it. What is ambiguous or wrong is refused with its place and cause.

formats.py                        bytes to text
header.py, delimited.py           text to a table of cells, or json_lines.py for JSON
non_claims.py                     totals and text are left out
runs.py                           one run is picked
claims.py                         its cells become claims
counts.py                         their counts are checked
"""

from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import read_bytes
from bilevel_referee.logs.claims import read_claims
from bilevel_referee.logs.delimited import add_records
from bilevel_referee.logs.formats import MAX_BYTES, check_octave, text_of
from bilevel_referee.logs.header import given_header, own_header
from bilevel_referee.logs.json_lines import is_json, read_json_lines
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.names import check_names
from bilevel_referee.logs.non_claims import keep_claims
from bilevel_referee.logs.row import Log
from bilevel_referee.logs.runs import Runs, Wanted
from bilevel_referee.problems.problem import Problem

MAX_LINES = 1_000_000


def read_log(path: Path, problem: Problem, layout: Layout = AS_WRITTEN) -> Log:
    return parse_log(text_of(read_bytes(path, MAX_BYTES), path), problem, str(path), layout)


def parse_log(text: str, problem: Problem, source: str, layout: Layout = AS_WRITTEN) -> Log:
    return LogFile(text, source, layout, problem.n_x, problem.n_y).log(problem)


class LogFile:
    """A file that has been split into cells once, for all the runs that it holds.

    The sizes are used only to spell out the layout's `columns`.
    """

    def __init__(self, text: str, source: str, layout: Layout, n_x: int, n_y: int) -> None:
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{source}: has more lines than the limit of {MAX_LINES:,}")
        check_octave(text, source, bool(layout.columns))
        lines, choices = text.split("\n"), layout.choices(n_x, n_y)
        if is_json(lines):
            table = read_json_lines(lines, choices, source)
        elif choices:
            table = given_header(lines, choices, source)
            add_records(table, lines)
        else:
            table = own_header(lines, layout, source)
            add_records(table, lines)
        try:
            check_names(table.names, layout.per_row)
        except InputError as error:
            place = f"line {table.header_line}" if table.delimiter else ""
            raise table.error(str(error), place) from None
        keep_claims(table)
        self._table, self._layout, self._runs = table, layout, Runs(table, layout.one_run)

    @property
    def has_several_runs(self) -> bool:
        return bool(self._runs.instances[1:] or self._runs.seeds[1:])

    def log(self, problem: Problem, wanted: Wanted | None = None) -> Log:
        records, warnings = self._runs.pick(problem.name, wanted)
        log = read_claims(self._table, records, problem, self._layout)
        return Log(log.rows, (*self._table.warnings, *warnings, *log.warnings), log.source)
