"""The tables and the columns that are published. A cell is typed as the text that we write."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import filterfalse, product
from typing import IO, Any

from bilevel_referee.errors import InputError
from bilevel_referee.files.tables import cell, uncell
from bilevel_referee.referee.start_value import ABOVE_BEST, AT_X0, SAMPLE, WITHIN_BOUNDS
from bilevel_referee.scoring.public import messages
from bilevel_referee.scoring.public.record import EPS_OBJ_SOURCES
from bilevel_referee.scoring.public.values import Type, base_name, matching, one_of, printable, text
from bilevel_referee.solvers.marks import MARKS

_LONGEST_LINE = 1 << 24

_FLOAT = r"-?(?:\d{1,309}(?:\.\d{1,20})?(?:e[-+]?\d{1,3})?|inf|nan)"
_NUMBER, _NUMBER_OR_EMPTY = (matching(f"(?:{_FLOAT}){end}", "a number") for end in ("", "?"))
_COUNT, _COUNT_OR_EMPTY = (matching(rf"\d{{{n},30}}", "a whole number") for n in (1, 0))
_FLAG, _FLAG_OR_EMPTY = (matching(f"(true|false){end}", "true or false") for end in ("", "?"))
_AMOUNT = matching(rf"(?![-in]){_FLOAT}", "a finite number of at least 0")
_POINT = matching(rf"(?:\[{_FLOAT}(?: {_FLOAT})*+\])?", "numbers in brackets")
_MARK = "|".join(map(re.escape, MARKS))
_VERDICTS = ("unchallenged", "revoked", "upheld", "certified", "inconclusive", "infeasible")
_LOG_COLUMN = re.compile(r"(x|y|start)[1-9][0-9]{0,8}|F|f|F_seen|answer")


@dataclass(frozen=True)
class Columns:
    """A table has the `required` columns, and may have the `optional` ones.

    key: The required columns that name something of the study. No two rows have the same key, and
        there is a row for each key, unless the table is `sparse`.
    """

    key: tuple[str, ...]
    required: Mapping[str, Type]
    optional: Mapping[str, Type] = field(default_factory=dict)
    sparse: bool = False


def _each(names: str, kind: Type) -> dict[str, Type]:
    return dict.fromkeys(names.split(), kind)


def _words(kind: Type) -> Type:
    return lambda words: cell(kind(uncell(words)))


_RUN = ("solver", "instance", "seed")
TABLES = {
    "lambda.csv": Columns(("instance",), {"lambda": _AMOUNT}),
    "runs.csv": Columns(
        _RUN,
        {
            "status": one_of(("ok", "failed", "missing")),
            "failure": messages.FAILURE,
            "warnings": messages.WARNING,
            **_each("rows infeasible claims n_ul n_ll", _COUNT),
        },
        {
            "log": _words(base_name),
            "counted_by": one_of(("harness", "solver")),
            **_each("budget_upper budget_lower", _COUNT_OR_EMPTY),
            "time_limit": _NUMBER_OR_EMPTY,
            "effort_marks": matching(f"(({_MARK})(; ({_MARK}))*)?", "marks on effort"),
            **_each("crashed crashed_in_refereeing", _COUNT),
            "accident": messages.ACCIDENT,
        },
    ),
    "cost.csv": Columns(
        ("strategy",),
        {**_each("challenged revoked solves from_runs evaluations", _COUNT), "seconds": _AMOUNT},
    ),
    "start-values.csv": Columns(
        ("instance",),
        {
            "rule": one_of((AT_X0, WITHIN_BOUNDS, SAMPLE, ABOVE_BEST)),
            "reason": messages.REASON,
            **_each("F F_rounding", _NUMBER_OR_EMPTY),
            **_each("x y", _POINT),
        },
        sparse=True,
    ),
    "tolerances.csv": Columns(
        ("instance",),
        {
            "eps_obj": _AMOUNT,
            "source": one_of(EPS_OBJ_SOURCES),
            **_each("referees if_open", _words(text)),
        },
        sparse=True,
    ),
    "verdicts.csv": Columns(
        ("strategy", *_RUN),
        {
            "verdict": one_of(_VERDICTS),
            "referee": _words(text),
            "note": messages.NOTE,
            **_each("row n_ul n_ll", _COUNT),
            **_each("kept shielded", _FLAG),
            **_each("F f", _NUMBER),
            **_each("x y witness", _POINT),
            **_each("f_witness gap f_admitted lower_bound proven_gap", _NUMBER_OR_EMPTY),
        },
        {
            **_each("beats_optimum answer new_answer by_a_hair", _FLAG_OR_EMPTY),
            **_each("F_rounding f_rounding F_repaired F_response", _NUMBER_OR_EMPTY),
            **_each("F_seen F_margin gap_low gap_high eps_obj", _NUMBER_OR_EMPTY),
        },
        sparse=True,
    ),
    "solved.csv": Columns(
        ("strategy", "effort", *_RUN), {"tau": _AMOUNT, "N": _NUMBER}, sparse=True
    ),
}
LOG = Columns((), _each("n_ul n_ll", _COUNT), sparse=True)


def public_row(table: str, row: Mapping[str, str]) -> dict[str, str]:
    """The public cells of a row that `read_table` gave, from a table of our own."""
    columns = TABLES[table]
    types: dict[str, Type] = {
        **dict.fromkeys(columns.key, str),
        **columns.required,
        **columns.optional,
    }
    return {name: types[name](value) for name, value in row.items() if name in types}


def copy_table(
    source: IO[str], target: IO[str], columns: Columns, record: Mapping[str, Any], place: str
) -> None:
    """Copy what is public. `record` is the study's public record, and `place` names the table."""
    names = {column: _names(column, record) for column in columns.key}
    required = {c: _name_among(own) for c, own in names.items()} | dict(columns.required)
    reader, writer = csv.reader(_lines(source)), csv.writer(target, lineterminator="\n")
    seen, column = set(), ""
    try:
        header = next(reader, [])
        in_log = {name: _NUMBER_OR_EMPTY for name in header if _LOG_COLUMN.fullmatch(name)}
        types = required | dict(in_log if columns is LOG else columns.optional)
        for name, count in Counter(header).items():
            if count > 1:
                raise InputError(f"has the column {name!r:.60} twice")
        for name in required:
            if name not in header:
                raise InputError(f"has no column {name}")
        listed = [(index, name, types[name]) for index, name in enumerate(header) if name in types]
        writer.writerow(name for _, name, _ in listed)
        for cells in reader:
            if len(cells) != len(header):
                raise InputError(f"has {len(cells)} cells, and the header {len(header)}")
            row = {}
            for index, column, kind in listed:
                row[column] = kind(cells[index])
            column = ""
            writer.writerow(row.values())
            if not columns.sparse:
                if (key := tuple(row[name] for name in names)) in seen:
                    raise InputError(f"is a second row for {', '.join(key)}")
                seen.add(key)
    except (InputError, csv.Error, UnicodeError) as error:
        line = f"{place}, line {max(1, reader.line_num)}"
        where = f"{line}, {column}" if column else line
        raise InputError(f"{where}: {error}") from None
    if not columns.sparse:
        for key in filterfalse(seen.__contains__, product(*names.values())):
            raise InputError(f"{place}: has no row for {', '.join(key)}")


def _names(column: str, record: Mapping[str, Any]) -> list[str]:
    """The cells that a column of the key may have."""
    entries = record["strategies" if column == "strategy" else f"{column}s"]
    return [cell(each["name"] if isinstance(each, dict) else each) for each in entries]


def _name_among(names: list[str]) -> Type:
    known = one_of(set(names), "a name that study.json has")
    return lambda name: known(printable(name))


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")
        yield line
