"""Join a study's cases into verdicts.csv, runs.csv and cost.csv."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from bilevel_referee.basics.files import replacing
from bilevel_referee.basics.tables import cell, write_table
from bilevel_referee.jobs.challenge import TABLES
from bilevel_referee.jobs.common import read_order


def case_rows(cases: Iterable[Path]) -> Iterator[list[str]]:
    for path in cases:
        with path.open(encoding="utf-8", newline="") as file:
            yield from islice(csv.reader(file), 1, None)


def gather(order: str, folder: str) -> None:
    study, cases = read_order(order)
    totals = Totals()
    with ExitStack() as stack:
        writers = {}
        for name in ("verdicts", "runs"):
            draft = stack.enter_context(replacing(Path(folder, f"{name}.csv")))
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            writers[name] = csv.writer(file, lineterminator="\n")
            writers[name].writerow(TABLES[name])
        for name, owner, *cells in case_rows(cases):
            if owner == cell(study):
                if name == "cost":
                    totals.add(cells[:1], cells[1:])
                else:
                    writers[name].writerow(cells)
    write_table(Path(folder, "cost.csv"), TABLES["cost"], totals.rows())


class Totals:
    """Sums of columns by key. All are counts, but for the last, which is seconds."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, ...], list[float]] = {}

    def add(self, key: Iterable[str], cells: list[str]) -> None:
        sums = self._sums.setdefault(tuple(key), [0.0] * len(cells))
        sums[:] = [total + float(text) for total, text in zip(sums, cells)]

    def rows(self) -> Iterator[list[object]]:
        for key, (*counts, seconds) in self._sums.items():
            yield [*key, *map(int, counts), round(seconds, 6)]
