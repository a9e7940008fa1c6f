"""Join a study's instances into its tables of verdicts, runs, costs, F⁰ and tolerances."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from bilevel_referee.files.tables import cell, write_table
from bilevel_referee.files.writing import replacing


def rows_of(instances: Iterable[str]) -> Iterator[list[str]]:
    """The rows of the files that challenge or audit jobs wrote, without their headers."""
    for path in instances:
        with Path(path).open(encoding="utf-8", newline="") as file:
            yield from islice(csv.reader(file), 1, None)


def gather(
    study: str, instances: Iterable[str], columns: Mapping[str, Sequence[str]], folder: Path
) -> None:
    """`instances` are the challenge jobs' outputs, which may have other studies' rows too.

    `columns` has those of each table. To import them would take this job longer than its work.
    """
    totals = Totals()
    with ExitStack() as stack:
        writers = {}
        for name in columns.keys() - {"cost"}:
            draft = stack.enter_context(replacing(folder / f"{name}.csv"))
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            writers[name] = csv.writer(file, lineterminator="\n")
            writers[name].writerow(columns[name])
        for name, owner, *cells in rows_of(instances):
            if owner == cell(study):
                if name == "cost":
                    totals.add(cells[:1], cells[1:])
                else:
                    writers[name].writerow(cells)
    write_table(folder / "cost.csv", columns["cost"], totals.rows())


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
