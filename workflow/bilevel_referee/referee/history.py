"""From a log to its history: the points that the solver claims are admissible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from bilevel_referee.logs.row import Row
from bilevel_referee.problems.feasibility import Feasibility
from bilevel_referee.problems.integers import WHOLE_TOLERANCE
from bilevel_referee.problems.problem import (
    LEVELS,
    Point,
    Problem,
    Values,
    crash_causes,
    finite,
)
from bilevel_referee.problems.slopes import scales
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import SLIGHT, Printing
from bilevel_referee.referee.replications import Replications

NOT_WHOLE = f"a variable that must be whole is more than {WHOLE_TOLERANCE:g} from a whole number"
NO_MEAN = "the evaluation failed for some seeds and not for others, so there is no mean"


def seen_F(row: Row, F: float) -> float:
    """What a row is chosen by. To choose by the true F would do a noisy solver's work for it."""
    return F if row.F_seen is None else row.F_seen


def evaluate_rows(
    rows: Sequence[Row],
    problem: Problem,
    feasibility: Feasibility,
    printing: Printing | None = None,
    replications: Replications | None = None,
    only_incumbents: bool = False,
) -> list[Claim]:
    """With `replications`, F and f are means. With `only_incumbents` too, a row that cannot be one
    gets a single draw, which tells only whether it is feasible.
    """
    claims = []
    answer: Claim | None = None
    previous, lowest, has_named, has_corrected = problem.y0, math.inf, False, False
    for number, row in enumerate(rows, 1):
        note, margin = "", None
        if not problem.is_whole(row.x, row.y):
            note = NOT_WHOLE * math.isfinite(sum(row.x + row.y))
        elif problem.integer:
            x, y = problem.rounded(row.x, row.y)
            row = replace(row, x=x, y=y)
        if means := replications:
            if only_incumbents and not row.answer and seen_F(row, -math.inf) >= lowest:
                means = replace(means, count=1)
            upper, lower = (means.values(level, row.x, row.y) for level in LEVELS)
            draws = (means.draws(level, row.x, row.y) for level in LEVELS)
            note = note or NO_MEAN * any(finite(own[0]) and not finite(own[-1]) for own in draws)
            margin = means.F_margin(row.x, row.y) if finite(upper) else None
        else:
            upper, lower = problem.upper(row.x, row.y), problem.lower(row.x, row.y)
        y_finite = all(map(math.isfinite, row.y))
        is_point = y_finite and all(map(math.isfinite, row.x))
        violation = math.inf
        if is_point:
            violation = _violation(number, row, (upper, lower), problem, feasibility, printing)
        feasible = not violation
        start = row.start if row.start and all(map(math.isfinite, row.start)) else previous
        crashes = () if feasible else tuple(crash_causes(upper, lower))
        # Where we do not know what the solver saw, this is NaN, and the row is taken for its best.
        seen = seen_F(row, upper[0])
        if feasible and answer and _corrects(row, upper[0], lower[0], answer):
            lowest, has_corrected = math.inf, True
        is_new_answer = bool(row.answer) or (feasible and not (has_named or seen >= lowest))
        lowest, has_named = min(lowest, seen) if feasible else lowest, has_named or row.answer
        claims.append(
            Claim(
                *(number, row, start, upper[0], lower[0], feasible, violation, crashes),
                new_answer=is_new_answer,
                note=note,
                F_margin=margin,
                g=lower[1],
                printing=printing,
                is_one_draw=means != replications,
            )
        )
        answer = claims[-1] if is_new_answer else answer
        previous = row.y if y_finite else previous
    if not (has_named or has_corrected or any(row.F_seen is not None for row in rows)):
        return claims
    last = max((claim.number for claim in claims if claim.new_answer), default=0)
    return [replace(claim, answer=claim.number == last) for claim in claims]


def _corrects(row: Row, F: float, f: float, answer: Claim) -> bool:
    """Whether a nested solver has solved its answer's x again, and found that F was too good.

    Such a solver cannot name its answer, and would be judged on a row that it has given up. Its
    rows are those with a start. Under noise it cannot know which of two rows has the lower f.
    """
    is_exact_and_nested = bool(row.start) and row.F_seen is None
    return is_exact_and_nested and row.x == answer.row.x and f < answer.f and F >= answer.F


def _violation(
    number: int,
    row: Row,
    values: tuple[Values, Values],
    problem: Problem,
    feasibility: Feasibility,
    printing: Printing | None,
) -> float:
    """A row that needs more than a slight allowance for its digits is refused."""

    def largest(errors: Point) -> float:
        levels = zip(LEVELS, values)
        return max(feasibility.excess(level, row.x, row.y, own, errors) for level, own in levels)

    if not printing:
        return largest(())
    errors = printing.errors(row.x + row.y)
    slight = tuple(map(min, errors, (SLIGHT * scales(problem, row.x, row.y)).tolist()))
    violation = largest(slight)
    if violation and slight != errors and not largest(errors):
        raise printing.refusal(number, "it meets the constraints")
    return violation


def history_of(
    rows: Sequence[Claim],
    kind: str,
    stands: Callable[[Claim], bool] = lambda claim: True,
    in_full: Callable[[Claim], Claim] = lambda claim: claim,
) -> list[Claim]:
    """The feasible rows that are claims. One that is named as an answer always is.

    all: Every one.
    incumbents: Those whose F is below that of every earlier one.
    standing: Those whose F is below that of every earlier claim that `stands`.

    `in_full` gives its means to a row that has had only one draw.
    """
    history: list[Claim] = []
    lowest = math.inf
    for claim in rows:
        seen = seen_F(claim.row, claim.F)
        is_low = kind == "all" or lowest > seen or claim.new_answer
        if claim.feasible and is_low and (claim := in_full(claim)).feasible:
            history.append(claim)
            if kind != "standing" or stands(claim):
                lowest = min(lowest, seen)
    return history
