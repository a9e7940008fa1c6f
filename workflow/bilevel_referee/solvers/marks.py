"""The marks of a solver whose effort cannot be compared with the others' as it stands."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Mark:
    """`sign` follows the solver's label in figures and rankings, and `meaning` explains it."""

    sign: str
    meaning: str


SELF_REPORTED, OVER_BUDGET = "self-reported", "over budget"
NOT_COUNTED, IMPLAUSIBLE = "not counted", "implausible"

# By their names in runs.csv and ranking.csv.
MARKS = {
    SELF_REPORTED: Mark("†", "Effort is self-reported."),
    OVER_BUDGET: Mark("‡", "Went over the budget."),
    NOT_COUNTED: Mark("§", "Lower-level effort is not counted."),
    # A study refuses such counts, but the tables in a pack may have this mark.
    IMPLAUSIBLE: Mark("¶", "Its counts are implausible."),
}


def joined(marks: Collection[str]) -> str:
    """As one cell of a table."""
    return "; ".join(name for name in MARKS if name in marks)


def split(cell: str) -> list[str]:
    return cell.split("; ") if cell else []


def signs(marks: Iterable[str]) -> str:
    return "".join(MARKS[mark].sign for mark in marks)


def footnotes(marks: Iterable[str]) -> list[str]:
    """A line for each of these marks, once."""
    used = set(marks)
    return [f"{mark.sign} {mark.meaning}" for name, mark in MARKS.items() if name in used]
