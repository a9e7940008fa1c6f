"""Write a log, a row at a time, so that a killed solver leaves all that it had claimed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from bilevel_referee.files.writing import replacing, storing
from bilevel_referee.logs.row import Row
from bilevel_referee.points import Point, as_text
from bilevel_referee.problems.problem import Problem

# The parts that every log has. A part is a column, or a point with a column for each entry.
_REQUIRED = ("x", "y", "n_ul", "n_ll")


def parts(row: Row) -> dict[str, Point | float]:
    """Those that the row has, by name."""
    every: dict[str, Point | float | None] = {
        **{name: getattr(row, name) for name in _REQUIRED},
        "start": row.start or None,
        "F": row.stated_F,
        "f": row.stated_f,
        "F_seen": row.F_seen,
        "answer": 1 if row.answer else None,
    }
    return {name: own for name, own in every.items() if own is not None}


def _width(name: str, problem: Problem) -> int:
    """The entries of a point, and 0 for any other part."""
    return {"x": problem.n_x, "y": problem.n_y, "start": problem.n_y}.get(name, 0)


def columns(problem: Problem, names: Sequence[str] = _REQUIRED) -> list[str]:
    """Those of these parts."""

    def of_part(name: str) -> list[str]:
        return [f"{name}{entry + 1}" for entry in range(_width(name, problem))] or [name]

    return list(chain.from_iterable(map(of_part, names)))


def log_text(rows: Sequence[Row], problem: Problem) -> str:
    """A whole log, with each optional column that any row has."""
    names = list(dict.fromkeys(chain(_REQUIRED, *map(parts, rows))))
    lines = columns(problem, names), *(_cells(row, names, problem) for row in rows)
    return "".join(",".join(line) + "\n" for line in lines)


def _cells(row: Row, names: Sequence[str], problem: Problem) -> Iterator[str]:
    """Each number reads back to the same bits."""
    own = parts(row)
    for name in names:
        if (value := own.get(name)) is None:
            yield "," * (_width(name, problem) - 1)
        else:
            yield repr(value) if isinstance(value, int | float) else as_text(value, ",")


class LogWriter:
    """The file is a valid log at all times.

    The first row decides which optional columns it has, but `answer` is added when a row needs it.
    """

    def __init__(self, path: Path, problem: Problem) -> None:
        self._path = path.absolute()  # A solver may change the working folder.
        self._problem = problem
        self._names: list[str] = []
        self._write("w", columns(problem))

    def __call__(self, row: Row) -> None:
        if not self._names:
            self._names = list(parts(row))
            self._write("w", columns(self._problem, self._names))
        elif row.answer and "answer" not in self._names:
            self._names.append("answer")
            self._add_answer_column()
        self._write("a", _cells(row, self._names, self._problem))

    def _add_answer_column(self) -> None:
        with replacing(self._path) as draft, self._path.open("rb") as old, draft.open("wb") as new:
            new.write(old.readline()[:-1] + b",answer\n")
            new.writelines(line[:-1] + b",\n" for line in old)

    def _write(self, mode: str, line: Iterable[str]) -> None:
        with storing(self._path), self._path.open(mode, encoding="ascii") as file:
            file.write(",".join(line) + "\n")
