"""Find a log's header among its first lines, with its delimiter and the meaning of its columns."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bilevel_referee.errors import InputError, located
from bilevel_referee.problems.problem import Problem

if TYPE_CHECKING:
    from _csv import Reader

COMMENT_MARKS = ("#", "%", "//", "!")
MAX_PREAMBLE = 1000

_DELIMITERS = (",", ";", "\t", "|", " ")
_INDEXED = re.compile(r"(x|y|start)[\s_.\[({]*([0-9]{0,6})[\])}]*")


@dataclass(frozen=True)
class Header:
    """`line` counts from 0, as does each column. `start` and `answer` may be empty."""

    line: int
    delimiter: str
    names: list[str]
    x: list[int]
    y: list[int]
    counts: list[int]
    start: list[int]
    stated: list[int | None]
    answer: list[int]


def split(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_header(lines: list[str], problem: Problem, source: str) -> Header:
    """The line that names the most columns. Of equals it takes the last before any numbers."""
    best: tuple[int, int, str, list[str]] = (1, -1, "", [])
    for number, line in enumerate(lines[:MAX_PREAMBLE]):
        if best[0] >= 4 and re.match(r"[\s\"',;|]*[-+−]?[.,]?[0-9]", line):
            break
        for delimiter, names in readings(line):
            known = len({_meaning(name)[0] for name in names} & {"x", "y", "n_ul", "n_ll"})
            if (known, number) > best[:2] and known > 1:
                best = known, number, delimiter, names
    _, number, delimiter, names = best
    if not names:
        raise InputError(f"{source}: has no header that names the columns x1…, y1…, n_ul and n_ll")
    with located(f"{source}, line {number + 1}"):
        return _interpret(number, delimiter, names, problem)


def readings(line: str) -> Iterator[tuple[str, list[str]]]:
    """A possible header, split by each delimiter. NumPy and MATLAB write theirs as a comment."""
    line = re.sub(r"^ *(#|%|//|!)+ *", "", line)
    for delimiter in _DELIMITERS:
        try:
            yield delimiter, [name.strip() for name in next(split([line], delimiter), [])]
        except csv.Error:
            continue


def _meaning(name: str) -> tuple[str, int | None]:
    name = name.strip("'\ufeff\u200b")
    if match := _INDEXED.fullmatch(name.lower()):
        return match[1], int(match[2]) if match[2] else None
    words = {"nul": "n_ul", "nll": "n_ll", "answer": "answer"}
    return words.get(re.sub(r"[\s_.{}-]", "", name.lower()), name), None


def _interpret(line: int, delimiter: str, names: list[str], problem: Problem) -> Header:
    while not names[-1]:
        names.pop()
    meanings = [_meaning(name) for name in names]
    repeats = Counter(meanings)
    for name, meaning in zip(names, meanings):
        if repeats[meaning] > 1 and meaning[0] in ("x", "y", "n_ul", "n_ll"):
            raise InputError(f"the column {name} appears twice")
    where = {meaning: index for index, meaning in enumerate(meanings) if repeats[meaning] == 1}
    for name in ("n_ul", "n_ll"):
        if (name, None) not in where:
            raise InputError(f"the column {name} is missing; found {', '.join(names)[:200]}")

    def vector(stem: str, size: int) -> list[int]:
        found = {index: column for (name, index), column in where.items() if name == stem}
        # A bare `start` may well be a time stamp.
        if stem == "start" or len(found) > 1:
            found.pop(None, None)
        for indices in (range(1, size + 1), range(size), [None] * size):
            if len(found) == size and set(indices) == set(found):
                return [found[index] for index in indices]
        if stem == "start" and not found:
            return []
        wanted = f"{stem}1" + (f" to {stem}{size}" if size > 1 else "")
        has = ", ".join(names[column] for column in found.values())[:200] or "none"
        raise InputError(
            f"wrong dimension: {problem.name} needs the {stem} columns {wanted}, "
            f"but the log has {has}"
        )

    return Header(
        line,
        delimiter,
        names,
        x=vector("x", problem.n_x),
        y=vector("y", problem.n_y),
        counts=[where["n_ul", None], where["n_ll", None]],
        start=vector("start", problem.n_y),
        stated=[where.get((name, None)) for name in "Ff"],
        answer=[column for column, (name, _) in enumerate(meanings) if name == "answer"],
    )
