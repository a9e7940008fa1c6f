"""A log: the points that a solver claims, with the effort spent up to each."""

from dataclasses import dataclass

from bilevel_referee.logs.row import Row


@dataclass(frozen=True)
class Log:
    """`warnings` are faults of the file that do not stop us from refereeing it."""

    rows: list[Row]
    warnings: tuple[str, ...] = ()
