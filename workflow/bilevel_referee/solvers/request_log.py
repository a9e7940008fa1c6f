"""The evaluations that we served to a program which also writes a log, to check that log against.

They go into a file as they are made, since the process that serves them may be killed.
"""

import json
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from bilevel_referee.files.fingerprint import bytes_digest
from bilevel_referee.files.writing import storing
from bilevel_referee.logs.row import Row
from bilevel_referee.solvers.run import Evaluations


@dataclass(frozen=True, slots=True)
class _Request:
    """x and y go by their `_name`. `spent` has our counts once it was answered."""

    is_upper: bool
    x: str
    y: str
    spent: Evaluations


class RequestLog:
    def __init__(self, own_log: Path) -> None:
        self.path = own_log.absolute().with_suffix(".served")

    def add(self, is_upper: bool, x: Sequence[float], y: Sequence[float], *spent: int) -> None:
        with storing(self.path), self.path.open("a") as file:
            file.write(json.dumps([is_upper, _name(x), _name(y), *spent]) + "\n")

    def least_counts(self, rows: Sequence[Row]) -> list[Evaluations]:
        """For each row, what the program must have spent before it could claim that point.

        The last row at an x also answers for the rest of the lower-level solve there.
        """
        named = [(_name(row.x), _name(row.y)) for row in rows]
        points = set(named)
        upper_at: dict[tuple[str, str], tuple[Evaluations, Evaluations]] = {}
        first_at: dict[tuple[str, str], Evaluations] = {}
        last_at: dict[str, Evaluations] = {}
        nothing = total = Evaluations(0, 0)
        for x, group in groupby(self._requests(), lambda request: request.x):
            requests = list(group)
            total = last_at[x] = requests[-1].spent
            for request in (request for request in requests if (x, request.y) in points):
                first_at.setdefault((x, request.y), request.spent)
                if request.is_upper:
                    upper_at.setdefault((x, request.y), (request.spent, total))
        last_row_at = {row.x: row for row in rows}
        least = []
        for row, point in zip(rows, named):
            ends_solve = row is last_row_at[row.x]
            if point in upper_at:
                least.append(upper_at[point][ends_solve])
            elif ends_solve:
                # We cannot place an x that we never saw, but the last row comes after all of them.
                least.append(last_at.get(point[0], total if row is rows[-1] else nothing))
            else:
                least.append(first_at.get(point, nothing))
        return least

    def _requests(self) -> Iterator[_Request]:
        if self.path.exists():
            with self.path.open() as file:
                for line in filter(lambda line: line.endswith("\n"), file):
                    is_upper, x, y, *spent = json.loads(line)
                    yield _Request(is_upper, x, y, Evaluations(*spent))


def _name(point: Sequence[float]) -> str:
    """It is short whatever the point's size. Adding 0 makes one name of 0 and −0."""
    return bytes_digest(bytes(array("d", [value + 0.0 for value in point])))
