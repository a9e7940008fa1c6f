"""Read a log as people save it. What is ambiguous or wrong is refused with its place and cause.

formats.py                               bytes become text
delimited.py, json_lines.py, frame.py    text or a data frame becomes a Table of cells
non_claims.py                            totals and text are left out
runs.py                                  one run is picked
claims.py                                its columns get their types, and become the rows of a Log
counts.py                                their counts are checked

The logs that we wrote ourselves take none of these steps: see our_logs.py.
"""

from pathlib import Path

from bilevel_referee.errors import InputError
from bilevel_referee.files.text import read_bytes
from bilevel_referee.logs.claims import read_claims
from bilevel_referee.logs.delimited import read_delimited
from bilevel_referee.logs.formats import MAX_BYTES, check_octave, text_of
from bilevel_referee.logs.json_lines import is_json, read_json_lines
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.non_claims import keep_claims
from bilevel_referee.logs.row import Log
from bilevel_referee.logs.runs import Runs
from bilevel_referee.logs.table import Table
from bilevel_referee.problems.problem import Problem

MAX_LINES = 1_000_000


def read_log(path: Path, problem: Problem, layout: Layout = AS_WRITTEN) -> Log:
    return parse_log(text_of(read_bytes(path, MAX_BYTES), path), problem, str(path), layout)


def parse_log(text: str, problem: Problem, source: str, layout: Layout = AS_WRITTEN) -> Log:
    table = table_in(text, source, layout, problem.n_x, problem.n_y)
    return read_claims(Runs(table).pick(problem.name), problem, layout.per_row)


def table_in(text: str, source: str, layout: Layout, n_x: int, n_y: int) -> Table:
    """The claims of all the runs in a text. The sizes serve to spell out the layout's `columns`."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source}: has more lines than the limit of {MAX_LINES:,}")
    check_octave(text, source, bool(layout.columns))
    lines, choices = text.split("\n"), layout.choices(n_x, n_y)
    if is_json(lines):
        table = read_json_lines(lines, choices, source)
    else:
        table = read_delimited(lines, choices, layout.per_row, source)
    keep_claims(table, layout.per_row)
    return table
