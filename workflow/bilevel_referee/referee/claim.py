"""A row of a log, with our own values there."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bilevel_referee.logs.row import Row
from bilevel_referee.problems.problem import Point

if TYPE_CHECKING:  # The command line reads the strategies, and should not wait for NumPy.
    from bilevel_referee.referee.digits import Printing


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """Row `number` of a log, from 1, with F and f from our own evaluation.

    start: Where the solver began that solve, or else the response of the row before.
    violation: The largest constraint that is broken: 0 if there is none, and inf if the
        evaluation failed.
    crashes: The cause of each of its two evaluations that crashed.
    answer: Whether it is the run's last `new_answer`. None if the answer is simply the row of
        lowest F, since the solver named none, saw no noise and never corrected itself.
    new_answer: Whether it became the solver's answer when it was made. That is every row that the
        solver names and, until it names one, every feasible row that lowers F as it saw that, or
        that corrects the answer.
    note: Why it is infeasible, where no constraint shows that.
    F_margin: On a stochastic problem, how far the true mean of F may lie from F.
    is_one_draw: F and f are single draws, since the row is no claim unless an earlier one falls.
    g: The lower-level constraints there.
    printing: How its log was rounded, if that is to be allowed for.
    """

    number: int
    row: Row
    start: Point
    F: float
    f: float
    violation: float = 0.0
    crashes: tuple[str, ...] = ()
    answer: bool | None = None
    new_answer: bool = False
    note: str = ""
    F_margin: float | None = None
    is_one_draw: bool = False
    g: Point = ()
    printing: "Printing | None" = None

    @property
    def feasible(self) -> bool:
        return not self.violation
