"""How many digits a log's points were printed with, and how far that may have moved them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Row
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.problem import Evaluator, Point, Problem, moved
from bilevel_referee.problems.slopes import SHORT_STEP, slopes

# A number with this many digits is taken to have all of them.
_ALL_DIGITS = 15
# Beside such numbers, only a column with at least this many looks rounded. Fewer are its own.
_BESIDE_EXACT = 5
# Printing is allowed for up to this many times eps_obj, and up to this share of a variable's scale
# outside a constraint. A log that needs more is refused.
MOST_ALLOWED, SLIGHT = 100, 1e-4


@dataclass(frozen=True)
class Printing:
    """The most significant digits, and the finest decimal place, that any number shows.

    exact: The indices in x + y of the variables that printing has not rounded.
    log: The name of the log, for messages.
    """

    digits: int
    place: int
    exact: frozenset[int] = frozenset()
    log: str = ""

    def error(self, value: float) -> float:
        lead = Decimal(repr(value)).adjusted() if value else self.place
        return 10.0 ** max(self.place, lead - self.digits + 1) / 2

    def errors(self, point: Point) -> Point:
        """For each entry of x + y."""
        return tuple(0.0 if i in self.exact else self.error(v) for i, v in enumerate(point))

    def effect(self, evaluate: Evaluator, x: Point, y: Point) -> list[float]:
        """How far rounding x and y can have moved the objective and each constraint."""
        objective, constraints = evaluate(x, y)
        total = [0.0] * (1 + len(constraints))
        for index, error in enumerate(self.errors(x + y)):
            if error:
                point = moved(x + y, index, (x + y)[index] + error)
                new, others = evaluate(point[: len(x)], point[len(x) :])
                changes = zip(total, (new, *others), (objective, *constraints))
                total = [so_far + abs(after - before) for so_far, after, before in changes]
        return total

    def refusal(self, row: int, doubt: str) -> InputError:
        return InputError(
            f"{self.log}, row {row}: x and y have only {self.digits} significant digits, which "
            f"leaves in doubt whether {doubt}. Write the log with 17 digits"
        )


def printing_of(rows: Sequence[Row], problem: Problem, log: str = "") -> Printing | None:
    """None if the numbers have all their digits, or are as plain as 0.8 or 0.015625."""
    whole = problem.x_integer + problem.y_integer
    columns = {
        index: shown
        for index, column in enumerate(zip(*(row.x + row.y for row in rows)))
        if not whole[index] and (shown := _shown(column)) is not None
    }
    # Only a number that binary cannot hold exactly can be a rounded one.
    inexact = {
        n.as_tuple().digits for own in columns.values() for n in own if n != Decimal(float(n))
    }
    longest, has_exact = max(map(len, inexact), default=0), len(columns) < whole.count(False)
    if longest < (_BESIDE_EXACT if has_exact else 2 if len(inexact) > 8 else 3):
        return None
    shapes = [number.as_tuple() for own in columns.values() for number in own]
    printing = Printing(max(len(s.digits) for s in shapes), min(int(s.exponent) for s in shapes))
    rounded = {index for index, own in columns.items() if not _is_plain(own, printing)}
    return replace(printing, exact=frozenset(range(len(whole))) - rounded, log=log)


def _shown(column: Sequence[float]) -> set[Decimal] | None:
    """Its numbers as they were written, or None if one of them has all its digits."""
    shown = set()
    for value in filter(math.isfinite, column):
        shown.add(number := Decimal(repr(value)).normalize())
        if len(number.as_tuple().digits) >= _ALL_DIGITS:
            return None
    return shown


def _is_plain(column: set[Decimal], printing: Printing) -> bool:
    """Whether its numbers all end so early that rounding would do that once in a hundred times."""
    zeros = [
        int(number.as_tuple().exponent) - round(math.log10(2 * printing.error(float(number))))
        for number in column
        if number
    ]
    return not zeros or (min(zeros) > 0 and sum(zeros) >= 2)


def least_gap(
    problem: Problem, feasibility: Feasibility, x: Point, y: Point, witness: Point, errors: Point
) -> float:
    """About the least gap to the witness of any point that would be printed as (x, y).

    `errors` are those of x + y. Each entry is moved in turn to the end that narrows the gap. A
    moved x also moves g, which may then shut the witness out.
    """

    def f(x: Point, y: Point) -> float:
        return problem.draw("lower", x, y, 1)[0]

    def gap(point: Point) -> float:
        own = f(point[:n_x], point[n_x:]) - f(point[:n_x], witness)
        return own if math.isfinite(own) else math.inf

    n_x, printed = len(x), x + y
    nearest = np.clip(witness, np.subtract(y, errors[n_x:]), np.add(y, errors[n_x:]))
    best = min(printed, x + tuple(nearest.tolist()), key=gap)
    for index in np.flatnonzero(errors).tolist():
        ends = (moved(best, index, printed[index] + sign * errors[index]) for sign in (1, -1))
        best = min(best, *ends, key=gap)
    shut_out = 0.0
    if any(errors[:n_x]) and (g := problem.draw("lower", x, witness, 1)[1]):
        steep = slopes(problem, "lower", x, witness, SHORT_STEP, range(n_x))[:, :n_x]
        shifts = steep * errors[:n_x]
        # One entry of x at a time, since the two halves of an equality move opposite ways.
        for shift in shifts.T[shifts.any(axis=0)]:
            ends = (feasibility.step_inside(x, witness, g + sign * shift) for sign in (1, -1))
            shut_out += max(0, *(np.nan_to_num(f(x, end) - f(x, witness)) for end in ends))
    return gap(best) - shut_out
