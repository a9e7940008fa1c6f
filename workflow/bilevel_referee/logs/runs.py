"""Tell apart the runs in one file, by its columns `instance` and `seed`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from bilevel_referee.errors import InputError, listed
from bilevel_referee.logs.cells import as_name, is_number
from bilevel_referee.logs.names import RUN
from bilevel_referee.logs.numbers import rises
from bilevel_referee.logs.table import Record, Table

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
class RunSelector:
    """Which run a study takes from a file.

    seed: None if the study states no seeds, or has a file for each.
    among_instances: Whether the study takes other instances from the same file.
    among_seeds: Whether it takes other seeds from the same file.
    instance_in_path: Whether the file's path tells its instance from the study's others.
    """

    seed: int | None = None
    among_instances: bool = False
    among_seeds: bool = False
    instance_in_path: bool = False


class NoSuchRun(InputError):
    """The file holds other runs than the one that a study takes from it."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class Runs:
    """A table's records by instance and seed. Either is "" where the table does not say."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._column = {name: own[0] for name in RUN if (own := table.columns(name))}
        self._records: dict[tuple[str, str], list[Record]] = defaultdict(list)
        instances, seeds = self._values("instance"), map(_seed, self._values("seed"))
        for record, instance, seed in zip(table.records, instances, seeds):
            self._records[instance, seed].append(record)
        self._instances = _distinct(instance for instance, _ in self._records)
        self._seeds = _distinct(seed for _, seed in self._records)

    @property
    def are_several(self) -> bool:
        return len(self._instances) > 1 or len(self._seeds) > 1

    def pick(self, instance: str, selector: RunSelector | None = None) -> Table:
        """A table of one run. Outside a study there is no selector, and the file must be one."""
        if not selector and len(self._instances) > 1:
            raise self._several("instance", self._instances)
        selector = selector or RunSelector()
        if selector.among_instances and "instance" not in self._column:
            raise self._table.error(
                "has no column instance. As there are several instances, add one, or put "
                "{instance} into `logs`"
            )
        runs, warnings = list(self._records), list(self._table.warnings)
        if selector.among_instances or len(self._instances) > 1:
            runs = self._having("instance", self._spelling(instance), runs)
        elif self._instances and not _may_name(self._instances[0], instance):
            said = f"its column {self._name('instance')} says {self._instances[0]}"
            # Any other name may be the user's own for this problem.
            if selector.instance_in_path or _is_shipped(self._instances[0]):
                cure = "If they are the same, rename that column"
                raise self._table.error(f"{said}, but the problem is {instance}. {cure}")
            warnings.append(said)
        seed = "" if selector.seed is None else str(selector.seed)
        by_seed = len(self._seeds) > 1 or (self._seeds and selector.among_seeds)
        if by_seed and (seed in self._seeds or not self._has_a_seed_for_each_row()):
            runs = self._having("seed", seed, runs)
        records = sorted(record for run in runs for record in self._records[run])
        return replace(self._table, records=records, warnings=warnings)

    def _having(
        self, column: str, value: str, runs: list[tuple[str, str]]
    ) -> list[tuple[str, str]]:
        """Those of `runs` with this instance or seed. With no value, they must all agree."""
        place = RUN.index(column)
        for run, records in self._records.items():
            if not run[place]:
                cause = f"has no {self._name(column)}, so we cannot tell whose row it is"
                raise self._table.error(cause, records[0].line)
        values = _distinct(run[place] for run in runs)
        if not value and len(values) > 1:
            raise self._several(column, values)
        if value and value not in values:
            cause = (
                f"its column {self._name(column)} has no {value}, only {listed(values) or 'none'}"
            )
            advice = "To count a missing run as a failed one, set `missing: failed`"
            raise NoSuchRun(str(self._table.error(f"{cause}. {advice}")), cause)
        return [run for run in runs if value in ("", run[place])]

    def _spelling(self, instance: str) -> str:
        """The file's own, which may differ in case, or have accents as macOS stores them."""
        alike = [name for name in self._instances if _folded(name) == _folded(instance)]
        if len(alike) > 1:
            cause = f"its column {self._name('instance')} spells one name as {listed(alike)}"
            raise self._table.error(f"{cause}. Spell it alike in every row")
        return alike[0] if alike else instance

    def _has_a_seed_for_each_row(self) -> bool:
        """As in the log of one run that draws a seed for every solve."""
        columns = self._table.columns("n_ul")
        if len(self._seeds) == len(self._table.records) >= 3 and columns:
            with suppress(ValueError):
                return rises(map(float, self._table.read(columns[0], as_name)))
        return False

    def _values(self, column: str) -> list[str]:
        if column not in self._column:
            return [""] * len(self._table.records)
        return self._table.read(self._column[column], as_name)

    def _name(self, column: str) -> str:
        return self._table.names[self._column[column]]

    def _several(self, column: str, values: Iterable[str]) -> InputError:
        cause = f"holds several runs: its column {self._name(column)} has {listed(values)}"
        return self._table.error(f"{cause}. {_ADVICE[column]}")


def _distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, values)))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _may_name(cell: str, instance: str) -> bool:
    """Users also write a number, a path, `SMD_1` for SMD1, or the name without its sizes."""
    theirs, ours = (
        " ".join(["", *re.findall(r"\d+|[^\W\d_]+", _folded(name)), ""])
        for name in (cell, instance)
    )
    is_same = theirs.replace(" ", "") == ours.replace(" ", "")
    return is_number(cell) or is_same or theirs in ours or ours in theirs


def _is_shipped(name: str) -> bool:
    # This is slow to import, and few logs have a column of instances.
    from bilevel_referee.problems.catalogue import FAMILIES, set_members

    shipped = (each for family in FAMILIES for each in set_members(family))
    return any(name.partition("-")[0] == each.partition("-")[0] for each in shipped)


def _seed(cell: str) -> str:
    """NumPy writes the seed 1 as 1.000000000000000000e+00. NaN and Inf are no seed."""
    if not cell:
        return cell
    if cell.isascii() and cell.isdigit():
        return cell.lstrip("0") or "0"
    with suppress(ValueError):
        if (value := float(cell.replace(",", "."))).is_integer():
            return str(int(value))
    return "" if is_number(cell) and "n" in cell.lower() else cell


def check_one_run(table: Table, per_row: bool) -> None:
    """Refuse what looks like several runs that `instance` and `seed` do not tell apart."""
    # A column that `columns` skips may still have its name in the file.
    for column, name in enumerate(table.found, len(table.names) - len(table.found)):
        values = _distinct(table.read(column, as_name)) if _OTHER.fullmatch(name) else []
        if 1 < len(values) < max(len(table.records), 3):
            raise table.error(
                f"holds several runs: its column {name} has {listed(values)}. {_ONE_RUN}. "
                "If it is one run, rename that column"
            )
    # Where cumulative counts go on after a repeated header, it only begins a new page.
    records = table.records
    if per_row and records and (cause := repeated_header(table, records[0], records[-1])):
        raise table.error(f"holds several runs: {cause}")


def repeated_header(table: Table, first: Record, last: Record) -> str:
    """A cause for a message, if the header stands again between these two."""
    between = [line for line in table.repeated_headers if first.line < line < last.line]
    if not between:
        return ""
    return f"its header is repeated at line {min(between)}, as if a new run began. {_ONE_RUN}"
