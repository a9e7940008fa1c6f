"""A log: the points that a solver claims, with the effort spent up to each."""

from dataclasses import dataclass

from bilevel_referee.solvers.row import Row


@dataclass(frozen=True)
class Log:
    """`warnings` are doubts about the file that do not stop us from refereeing it."""

    rows: list[Row]
    warnings: tuple[str, ...] = ()
