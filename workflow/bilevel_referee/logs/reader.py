"""Read a log as people save it. What is ambiguous or wrong is refused with its place and cause.

formats.py                               bytes become text
delimited.py, json_lines.py, frame.py    text or a data frame becomes a Table of cells
non_claims.py                            totals and text are left out
runs.py                                  one run is picked
claims.py                                its columns get their types, and become the rows of a Log
counts.py                                their counts are checked

The logs that we wrote ourselves take none of these steps: see our_logs.py.
"""

from dataclasses import replace
from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import read_bytes
from bilevel_referee.logs.claims import read_claims
from bilevel_referee.logs.delimited import read_delimited
from bilevel_referee.logs.formats import MAX_BYTES, check_octave, text_of
from bilevel_referee.logs.json_lines import is_json, read_json_lines
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.names import check_names
from bilevel_referee.logs.non_claims import keep_claims
from bilevel_referee.logs.row import Log
from bilevel_referee.logs.runs import Runs, RunSelector
from bilevel_referee.logs.table import Table
from bilevel_referee.problems.problem import Problem

MAX_LINES = 1_000_000


def read_log(path: Path, problem: Problem, layout: Layout = AS_WRITTEN) -> Log:
    return parse_log(text_of(read_bytes(path, MAX_BYTES), path), problem, str(path), layout)


def parse_log(text: str, problem: Problem, source: str, layout: Layout = AS_WRITTEN) -> Log:
    return LogFile(table_in(text, source, layout, problem.n_x, problem.n_y), layout).log(problem)


def table_in(text: str, source: str, layout: Layout, n_x: int, n_y: int) -> Table:
    """The sizes are used only to spell out the layout's `columns`."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source}: has more lines than the limit of {MAX_LINES:,}")
    check_octave(text, source, bool(layout.columns))
    lines, choices = text.split("\n"), layout.choices(n_x, n_y)
    if is_json(lines):
        return read_json_lines(lines, choices, source)
    return read_delimited(lines, choices, layout.per_row, source)


class LogFile:
    """The claims in a table, kept as cells for all the runs that it holds."""

    def __init__(self, table: Table, layout: Layout) -> None:
        try:
            check_names(table.names, layout.per_row)
        except InputError as error:
            raise table.error(str(error), table.header_line) from None
        keep_claims(table)
        self._table, self._per_row, self._runs = table, layout.per_row, Runs(table)
        self.has_several_runs = self._runs.are_several

    def log(self, problem: Problem, selector: RunSelector | None = None) -> Log:
        return read_claims(self._runs.pick(problem.name, selector), problem, self._per_row)

    def whole_log(self, problem: Problem) -> Log:
        """For a file that is known to be one run, whatever a column `seed` or `instance` holds."""
        table = self._table
        copy = replace(table, records=list(table.records), warnings=list(table.warnings))
        return read_claims(copy, problem, self._per_row)
