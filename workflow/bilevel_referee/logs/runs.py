"""Tell apart the runs in one file, by its columns `instance` and `seed`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bilevel_referee.errors import InputError, listed
from bilevel_referee.logs.cells import is_number
from bilevel_referee.logs.names import RUN
from bilevel_referee.logs.numbers import rises
from bilevel_referee.logs.table import Record, Table
from bilevel_referee.problems.catalogue import FAMILIES, set_members

# The columns that may tell runs apart, though we pick a run only by its instance and seed.
_OTHER = re.compile(
    r"(run|rep|replicate|repetition|solver|algorithm|seed|instance)([\s_.-]?(id|name|no))?",
    re.IGNORECASE,
)
_ONE_RUN = "Keep the rows of one run, or give a study a column `seed` that tells the runs apart"
_ADVICE = {
    "instance": "Keep the rows of one, or give the file to a study as `logs`",
    "seed": "Keep the rows of one, or give the file to a study that lists its `seeds`, as `logs` "
    "with no {seed}. If it is one run, rename that column",
}


@dataclass(frozen=True)
class Wanted:
    """The run that a study asks of a file.

    seed: None if the study states no seeds, or has a file for each.
    shared: Whether the same file is to serve several instances.
    has_other_seeds: Whether the study asks the same file for other seeds too.
    is_in_path: Whether the file's path was to tell its instance from others.
    """

    seed: int | None = None
    shared: bool = False
    has_other_seeds: bool = False
    is_in_path: bool = False


class NoSuchRun(InputError):
    """The file holds other runs than the one that is wanted."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class Runs:
    """A table's records by instance and seed. Either is "" where the table does not say."""

    def __init__(self, table: Table, one_run: bool) -> None:
        self._table = table
        self._columns = {name: [] if one_run else table.columns(name)[:1] for name in RUN}
        self._records: dict[tuple[str, str], list[Record]] = defaultdict(list)
        if any(self._columns.values()):
            for record in table.records:
                cells = record.cells
                instance, seed = ("".join(cells[c] for c in self._columns[name]) for name in RUN)
                self._records[instance.strip(), _seed(seed)].append(record)
        self.instances, self.seeds = (
            list(dict.fromkeys(filter(None, (run[place] for run in self._records))))
            for place in range(2)
        )

    def pick(self, instance: str, wanted: Wanted | None) -> tuple[list[Record], list[str]]:
        """The records of one run, and any warnings. Outside a study nothing is `wanted`."""
        warnings = []
        shared = bool(wanted and wanted.shared)
        if shared and not self._columns["instance"]:
            raise self._table.error(
                "has no column instance. As there are several instances, add one, or put "
                "{instance} into `logs`"
            )
        by_instance = shared or len(self.instances) > 1
        if by_instance and not wanted:
            raise self._several("instance", self.instances)
        if by_instance:
            instance = self._spelling(instance)
        elif self.instances and not _may_name(self.instances[0], instance):
            said = f"its column {self._name('instance')} says {self.instances[0]}"
            # Any other name may be the user's own for this problem.
            if (wanted and wanted.is_in_path) or _is_shipped(self.instances[0]):
                cure = "If they are the same, rename that column"
                raise self._table.error(f"{said}, but the problem is {instance}. {cure}")
            warnings.append(said)
        seed = "" if wanted is None or wanted.seed is None else str(wanted.seed)
        by_seed = len(self.seeds) > 1 or bool(self.seeds and wanted and wanted.has_other_seeds)
        if by_seed and seed not in self.seeds and self._has_a_seed_for_each_row():
            by_seed = False
        if not (by_instance or by_seed):
            return self._table.records, warnings
        records = self._matching(instance if by_instance else None, seed if by_seed else None)
        return records, warnings

    def _matching(self, instance: str | None, seed: str | None) -> list[Record]:
        for run, records in self._records.items():
            for name, own, asked in zip(RUN, run, (instance, seed)):
                if asked is not None and not own:
                    cause = f"has no {self._name(name)}, so we cannot tell whose row it is"
                    raise self._table.error(cause, f"line {records[0].line}")
        runs = [run for run in self._records if instance in (None, run[0])]
        seeds = list(dict.fromkeys(own for _, own in runs))
        if not runs:
            raise self._absent("instance", str(instance), self.instances)
        if seed == "" and len(seeds) > 1:
            raise self._several("seed", seeds)
        if seed and seed not in seeds:
            raise self._absent("seed", seed, seeds)
        return sorted(r for run in runs if not seed or run[1] == seed for r in self._records[run])

    def _spelling(self, instance: str) -> str:
        """The file's own, which may differ in case."""
        alike = [name for name in self.instances if name.casefold() == instance.casefold()]
        return alike[0] if len(alike) == 1 else instance

    def _has_a_seed_for_each_row(self) -> bool:
        """As in the log of one run that draws a seed for every solve."""
        records, columns = self._table.records, self._table.columns("n_ul")
        if len(self.seeds) != len(records) or len(records) < 3 or not columns:
            return False
        with suppress(ValueError):
            return rises(float(record.cells[columns[0]]) for record in records)
        return False

    def _name(self, column: str) -> str:
        return self._table.names[self._columns[column][0]]

    def _several(self, column: str, values: Iterable[str]) -> InputError:
        cause = f"holds several runs: its column {self._name(column)} has {listed(values)}"
        return self._table.error(f"{cause}. {_ADVICE[column]}")

    def _absent(self, column: str, value: str, values: Iterable[str]) -> NoSuchRun:
        cause = f"its column {self._name(column)} has no {value}, only {listed(values) or 'none'}"
        advice = "To count a missing run as a failed one, set `missing: failed`"
        return NoSuchRun(str(self._table.error(f"{cause}. {advice}")), cause)


def _may_name(cell: str, instance: str) -> bool:
    """Users also write a number, a path, `SMD_1` for SMD1, or the name without its sizes."""
    theirs, ours = (
        " ".join(["", *re.findall(r"\d+|[^\W\d_]+", name.casefold()), ""])
        for name in (cell, instance)
    )
    is_same = theirs.replace(" ", "") == ours.replace(" ", "")
    return is_number(cell) or is_same or theirs in ours or ours in theirs


def _is_shipped(name: str) -> bool:
    shipped = (each for family in FAMILIES for each in set_members(family))
    return any(name.partition("-")[0] == each.partition("-")[0] for each in shipped)


def _seed(cell: str) -> str:
    """NumPy writes the seed 1 as 1.000000000000000000e+00."""
    cell = cell.strip()
    if cell.isascii() and cell.isdigit():
        return cell.lstrip("0") or "0"
    with suppress(ValueError):
        if (value := float(cell.replace(",", "."))).is_integer():
            return str(int(value))
    return "" if is_number(cell) and "n" in cell.lower() else cell


def other_runs(table: Table, records: Sequence[Record]) -> str:
    """What suggests that these records are several runs, which we cannot tell apart."""
    # A column that `columns` skips may still have its name in the file.
    unnamed = len(table.names) - len(table.found)
    for column, name in enumerate(table.found, unnamed):
        if _OTHER.fullmatch(name):
            values = dict.fromkeys(filter(None, (r.cells[column].strip() for r in records)))
            if 1 < len(values) < max(len(records), 3):
                return (
                    f"its column {name} has {listed(values)}. {_ONE_RUN}. If it is one run, rename "
                    "that column"
                )
    return ""


def repeated_header(table: Table, records: Sequence[Record]) -> str:
    """The same, for a header among them. Where the counts go on, it may only begin a new page."""
    among = [
        line for line in table.headers if records and records[0].line < line < records[-1].line
    ]
    if not among:
        return ""
    return f"its header is repeated at line {min(among)}, as if a new run began. {_ONE_RUN}"
