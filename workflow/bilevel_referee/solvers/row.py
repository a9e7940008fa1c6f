"""What a bilevel solver gives for each point."""

from collections.abc import Callable
from dataclasses import dataclass

from bilevel_referee.problems.problem import Point


@dataclass(frozen=True, slots=True)
class Row:
    """A point, the cumulative evaluations, and where its lower-level solve began, if known."""

    x: Point
    y: Point
    n_ul: int
    n_ll: int
    start: Point | None = None


Record = Callable[[Row], None]
