"""How many digits a log's points were printed with, and how far that may have moved them.

`coarsest_printing` reads that from the numbers. Doubt then counts in two opposite ways. A false
claim is excused only by an `evident_printing`, and a log is refused only if none of its
`possible_printings` explains its values.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

import numpy as np

from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Row
from bilevel_referee.points import MANY, some_of
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.means import single_f
from bilevel_referee.problems.problem import Evaluator, Point, Problem, moved

# A number with this many digits is taken to have all of them.
ALL_DIGITS = 15
# Where another column has all its digits, one looks rounded only with at least this many.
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
        errors = self.errors(x + y)
        of_y = some_of(len(y))
        weights = dict.fromkeys(range(len(x)), 1.0) | {len(x) + i: len(y) / len(of_y) for i in of_y}
        for index, weight in weights.items():
            if errors[index]:
                point = moved(x + y, index, (x + y)[index] + errors[index])
                new, others = evaluate(point[: len(x)], point[len(x) :])
                changes = zip(total, (new, *others), (objective, *constraints))
                total = [so_far + weight * abs(after - before) for so_far, after, before in changes]
        return total

    def refusal(self, row: int, doubt: str) -> InputError:
        return InputError(
            f"{self.log}, row {row}: x and y have only {self.digits} significant digits, which "
            f"leaves in doubt whether {doubt}. Write the log with 17 digits"
        )


def coarsest_printing(numbers: Iterable[float], fewest: int = 0) -> Printing:
    """The coarsest that these may have had. Fewer digits than `fewest` are taken to hide zeros."""
    shown = [as_written(value).as_tuple() for value in set(filter(math.isfinite, numbers))]
    digits = max((len(number.digits) for number in shown), default=0)
    place = min((int(number.exponent) for number in shown), default=0)
    return Printing(fewest, min(place, 1 - fewest)) if digits < fewest else Printing(digits, place)


def evident_printing(rows: Sequence[Row], problem: Problem, log: str = "") -> Printing | None:
    """None if the numbers have all their digits, or are as plain as 0.8 or 0.015625."""
    whole, read = problem.x_integer + problem.y_integer, _telling_columns(rows)
    columns = {
        index: set(filter(math.isfinite, column))
        for index, column in read.items()
        if _is_short(column) and (not whole[index] or _has_lost_units(column))
    }
    inexact = {
        as_written(value).as_tuple().digits
        for index, column in columns.items()
        for value in column
        if whole[index] or not _is_binary(value)
    }
    longest = max(map(len, inexact), default=0)
    has_exact = any(not whole[index] and index not in columns for index in read)
    fewest = 2 if len(inexact) > 8 else 3  # Many different short numbers show rounding too.
    if longest < (_BESIDE_EXACT if has_exact else fewest):
        return None
    printing = coarsest_printing(value for column in columns.values() for value in column)
    rounded = {index for index, column in columns.items() if not _ends_early(column, printing)}
    if rounded >= {index for index in read if index >= problem.n_x and not whole[index]}:
        rounded |= {index for index, own in enumerate(whole) if not (own or index in read)}
    return replace(printing, exact=frozenset(range(len(whole))) - rounded, log=log)


def _telling_columns(rows: Sequence[Row]) -> dict[int, Point]:
    """By their index in x + y. For a long y, those with most digits at its end speak for all."""
    if not rows:
        return {}
    n_x, last = len(rows[-1].x), rows[-1].y
    longest = sorted(range(len(last)), key=lambda index: -len(repr(last[index])))[:MANY]
    of_y = {n_x + index: tuple(row.y[index] for row in rows) for index in sorted(longest)}
    return dict(enumerate(zip(*(row.x for row in rows)))) | of_y


def possible_printings(rows: Sequence[Row], problem: Problem) -> Iterator[Printing]:
    """That of x and that of y, unless they have all their digits."""
    xs, ys = set[float](), set[float]()
    for index, column in _telling_columns(rows).items():
        (xs if index < problem.n_x else ys).update(column)
    whole = problem.x_integer + problem.y_integer
    for own, is_x in ((xs, True), (ys, False)):
        shown = xs | ys if all(map(_is_binary, own)) else own
        if _is_short(shown):
            printing = coarsest_printing(shown, 6 if all(map(_is_binary, shown)) else 3)
            exact = (i for i in range(len(whole)) if whole[i] or (i < problem.n_x) != is_x)
            yield replace(printing, exact=frozenset(exact))


def as_written(value: float) -> Decimal:
    """The shortest decimal that gives this float."""
    return Decimal(repr(value)).normalize()


def digits_of(value: float) -> int:
    return len(as_written(value).as_tuple().digits)


def _is_short(numbers: Iterable[float]) -> bool:
    """Whether none of them has all its digits."""
    return all(digits_of(value) < ALL_DIGITS for value in filter(math.isfinite, numbers))


def _is_binary(value: float) -> bool:
    """Whether a float holds its decimal exactly, as it does 0.75. That shows no rounding."""
    return not math.isfinite(value) or as_written(value) == Decimal(value)


def _has_lost_units(column: Iterable[float]) -> bool:
    """Whether whole numbers look as `%g` prints those above a million, such as 1.23457e+06."""
    shapes = [as_written(value).as_tuple() for value in filter(math.isfinite, column)]
    longest = max((len(shape.digits) for shape in shapes), default=0)
    return longest == 6 and any(len(s.digits) == 6 and int(s.exponent) > 0 for s in shapes)


def _ends_early(column: set[float], printing: Printing) -> bool:
    """Whether its numbers all end so early that rounding would do that once in a hundred times."""
    zeros = [
        int(as_written(value).as_tuple().exponent) - round(math.log10(2 * printing.error(value)))
        for value in column
        if value
    ]
    return not zeros or (min(zeros) > 0 and sum(zeros) >= 2)


def least_gap(
    problem: Problem, feasibility: Feasibility, x: Point, y: Point, witness: Point, errors: Point
) -> float:
    """About the least gap to the witness of any point that would be printed as (x, y).

    `errors` are those of x + y. Each entry is moved in turn to the end that narrows the gap. Those
    of a long y move at once, towards the witness or against the gradient. A moved x also moves g,
    which may then shut the witness out.
    """

    f = partial(single_f, problem)

    def gap(point: Point) -> float:
        own = f(point[:n_x], point[n_x:]) - f(point[:n_x], witness)
        return own if math.isfinite(own) else math.inf

    n_x, printed = len(x), x + y
    nearest = np.clip(witness, np.subtract(y, errors[n_x:]), np.add(y, errors[n_x:]))
    best = min(printed, x + tuple(nearest.tolist()), key=gap)
    if len(y) > MANY and problem.gradient_cost:
        downhill = y - np.sign(np.nan_to_num(problem.gradient(x, y))) * errors[n_x:]
        best = min(best, x + tuple(downhill.tolist()), key=gap)
    for index in np.flatnonzero(errors if len(y) <= MANY else errors[:n_x]).tolist():
        ends = (moved(best, index, printed[index] + sign * errors[index]) for sign in (1, -1))
        best = min(best, *ends, key=gap)
    losses = (_shut_out(problem, feasibility, x, y, witness, errors, i) for i in range(n_x))
    return gap(best) - sum(losses)


def _shut_out(
    problem: Problem,
    feasibility: Feasibility,
    x: Point,
    y: Point,
    witness: Point,
    errors: Point,
    index: int,
) -> float:
    """What the witness would lose in f if this entry of x were as far off as printing allows.

    It is inf if the witness is then out of reach, as a whole point may be.
    """
    g = problem.draw("lower", x, witness, 1)[1]
    if not (errors[index] and g):
        return 0.0
    of_y, loss = (0.0,) * len(x) + errors[len(x) :], 0.0
    for sign in (1, -1):
        other = moved(x, index, x[index] + sign * errors[index])
        # The claim was feasible at the true x.
        if not feasibility.excess("lower", other, y, problem.draw("lower", other, y, 1), of_y):
            inside = feasibility.drawn_inside(other, witness, g)
            if inside is None:
                return math.inf
            before, after = (single_f(problem, other, own) for own in (witness, inside))
            loss = max(loss, after - before)
    return loss
