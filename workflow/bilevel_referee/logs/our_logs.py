"""Read a log that writer.py wrote. Nothing is guessed, and any other text is refused."""

import io
import math
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.logs.writer import columns
from bilevel_referee.points import MANY
from bilevel_referee.problems.problem import Problem


def read_our_log(path: Path, problem: Problem) -> Log:
    """A line at a time, and of any size, since a run has been paid for."""
    try:
        with path.open("rb") as file:
            return _parsed(file, problem, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def parse_our_log(content: bytes, problem: Problem, source: str) -> Log:
    return _parsed(io.BytesIO(content), problem, source)


def _parsed(file: BinaryIO, problem: Problem, source: str) -> Log:
    def damaged(line: int, cause: str) -> InputError:
        return InputError(f"{source}, line {line}: is not as we wrote it: {cause}")

    def cells(number: int, line: bytes) -> list[str]:
        if not line.endswith(b"\n"):
            raise damaged(number, "it is cut short")
        return line[:-1].decode("ascii", errors="replace").split(",")

    names, required = cells(1, file.readline()), columns(problem)
    starts = [f"start{entry}" for entry in range(1, problem.n_y + 1)]
    optional = names[len(required) :]
    allowed = {"F", "f", "F_seen", "answer", *(starts if set(starts) <= set(optional) else ())}
    if names[: len(required)] != required or len(allowed.intersection(optional)) != len(optional):
        raise damaged(1, f"these are not the columns of a log of {problem.name}")
    rows: list[Row] = []
    for number, line in enumerate(file, 2):
        own = cells(number, line)
        try:
            row = _row(own, problem, optional, starts)
        except (ValueError, KeyError):
            raise damaged(number, "a number is missing, or is no number") from None
        n_ul, n_ll = (rows[-1].n_ul, rows[-1].n_ll) if rows else (0, 0)
        if not (n_ul <= row.n_ul < 1e18 and n_ll <= row.n_ll < 1e18):
            raise damaged(number, "a count goes down, or is out of range")
        # A long start is nearly always held already, by the row before.
        for known in (rows[-1].y, rows[-1].start) if rows and problem.n_y > MANY else ():
            row = replace(row, start=known) if known == row.start else row
        rows.append(row)
    # As in a user's log, a column F_seen with no value is no column, and a gap in it is NaN.
    if any(row.F_seen is not None and not math.isnan(row.F_seen) for row in rows):
        rows = [replace(row, F_seen=math.nan) if row.F_seen is None else row for row in rows]
    elif "F_seen" in optional:
        rows = [replace(row, F_seen=None) for row in rows]
    return Log(rows, source=source)


def _row(cells: list[str], problem: Problem, optional: list[str], starts: list[str]) -> Row:
    n_x, size = problem.n_x, problem.n_x + problem.n_y
    n_ul, n_ll, *rest = cells[size:]
    given = {name: float(cell) for name, cell in zip(optional, rest, strict=True) if cell}
    return Row(
        x=tuple(map(float, cells[:n_x])),
        y=tuple(map(float, cells[n_x:size])),
        n_ul=int(n_ul),
        n_ll=int(n_ll),
        start=tuple([given[name] for name in starts]) if "start1" in given else None,
        stated_F=given.get("F"),
        stated_f=given.get("f"),
        answer=given.get("answer") == 1,
        F_seen=given.get("F_seen"),
    )
