"""A log and its rows: the points that a solver claims, with the effort spent up to each."""

from dataclasses import dataclass

from bilevel_referee.problems.problem import Point


@dataclass(frozen=True, slots=True)
class Row:
    """A point and the cumulative evaluations.

    If known, `start` is where its lower-level solve began. `stated_F` and `stated_f` are the
    values that a solver gives itself, which are checked and never used. With `answer`, the solver
    names this point as its answer, until a later row names another.
    """

    x: Point
    y: Point
    n_ul: int
    n_ll: int
    start: Point | None = None
    stated_F: float | None = None
    stated_f: float | None = None
    answer: bool = False


@dataclass(frozen=True)
class Log:
    """`warnings` are faults of the file that do not stop us from refereeing it."""

    rows: list[Row]
    warnings: tuple[str, ...] = ()
