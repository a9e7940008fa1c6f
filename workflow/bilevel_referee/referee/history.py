"""From a log to its history: the points that the solver claims are admissible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bilevel_referee.logs.row import Row
from bilevel_referee.points import as_point
from bilevel_referee.problems.integers import WHOLE_TOLERANCE
from bilevel_referee.problems.problem import LEVELS, Point, Values, crash_causes, finite
from bilevel_referee.problems.seeds import judging_seeds
from bilevel_referee.problems.slopes import scales
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.digits import SLIGHT, Printing, evident_printing
from bilevel_referee.referee.referees import Panel

NOT_WHOLE = f"a variable that must be whole is more than {WHOLE_TOLERANCE:g} from a whole number"
NO_MEAN = "the evaluation failed for some seeds and not for others, so there is no mean"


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

    `in_full` is for `with_means`, and is called only on a row that would be a claim.
    """
    history: list[Claim] = []
    lowest = math.inf
    for claim in rows:
        seen = _seen_F(claim.row, claim.F)
        is_low = kind == "all" or lowest > seen or claim.new_answer
        if claim.feasible and is_low and (claim := in_full(claim)).feasible:
            history.append(claim)
            if kind != "standing" or stands(claim):
                lowest = min(lowest, seen)
    return history


class StandingHistory:
    """Tells whether a row is a claim under `history: standing`, without challenging all before it.

    The arguments are those of `history_of`. Only rows that are claims are given to `stands`.
    """

    def __init__(
        self,
        rows: Sequence[Claim],
        stands: Callable[[Claim], bool],
        in_full: Callable[[Claim], Claim],
    ) -> None:
        self._rows, self._stands, self._in_full = rows, stands, in_full
        self._index = {claim.number: index for index, claim in enumerate(rows)}
        # The F by which each row may hide later ones. It is inf once we know that it hides none.
        seen = [_seen_F(each.row, each.F) if each.feasible else math.inf for each in rows]
        self._hiding = np.fmin(seen, math.inf)

    def is_claim(self, claim: Claim) -> bool:
        """The lowest of the earlier rows that have not fallen is a claim, and hides it or falls."""
        if claim.new_answer:
            return True
        seen, earlier = _seen_F(claim.row, claim.F), self._hiding[: self._index[claim.number]]
        while len(earlier) and earlier[lowest := int(earlier.argmin())] <= seen < math.inf:
            if (other := self._in_full(self._rows[lowest])).feasible and self._stands(other):
                return False
            earlier[lowest] = math.inf
        return seen < math.inf


def evaluate_rows(
    panel: Panel, rows: Sequence[Row], *, in_full: bool = False, printed_in: str = ""
) -> list[Claim]:
    """Each row with our values there, and with whether it is the solver's answer.

    in_full: On a stochastic problem every row gets means. Otherwise one that is no incumbent gets a
        single draw, which tells only whether it is feasible.
    printed_in: The log's name, if a program wrote the rows, and so may have rounded them.
    """
    has_digits = printed_in and panel.settings.rules.allows_for_digits
    printing = evident_printing(rows, panel.problem, printed_in) if has_digits else None
    spares_draws = panel.problem.stochastic and not in_full and panel.settings.history != "all"
    _expect_rows(panel, rows)
    claims: list[Claim] = []
    answer: Claim | None = None
    previous, lowest, has_named, has_corrected = panel.problem.y0, math.inf, False, False
    for number, row in enumerate(rows, 1):
        start = row.start if row.start and _is_finite(row.start) else previous
        is_one_draw = spares_draws and not row.answer and _seen_F(row, -math.inf) >= lowest
        claim = _evaluated(panel, number, row, start, printing, is_one_draw)
        if claim.crashes:
            accident = Accident(len(claim.crashes), claim.crashes[0])
            panel.note_accident((claim.row.x, claim.row.y), accident)
        if claim.feasible and answer and _corrects(claim, answer):
            lowest, has_corrected = math.inf, True
        # Where we do not know what the solver saw, this is NaN, and the row is taken for its best.
        seen = _seen_F(row, claim.F)
        if row.answer or (claim.feasible and not (has_named or seen >= lowest)):
            claim = answer = replace(claim, new_answer=True)
        lowest = min(lowest, seen) if claim.feasible else lowest
        has_named = has_named or row.answer
        previous = claim.row.y if _is_finite(row.y) else previous
        claims.append(claim)
    if has_named or has_corrected or any(row.F_seen is not None for row in rows):
        return [replace(claim, answer=claim is answer) for claim in claims]
    return claims


def _expect_rows(panel: Panel, rows: Sequence[Row]) -> None:
    """Say that both levels are about to be evaluated at each. Noisy ones have their first seed."""
    seed = panel.replications.seed if panel.replications else 0
    for level in LEVELS:
        is_seeded = level in panel.problem.seeded
        seeds = (judging_seeds(level, row.x, 1, seed)[0] if is_seeded else 1 for row in rows)
        panel.problem.expect(level, ((row.x, row.y, own) for row, own in zip(rows, seeds)))


def with_means(panel: Panel, claim: Claim) -> Claim:
    """With means for its F and f, if it has had only one draw."""
    if not claim.is_one_draw:
        return claim
    in_full = _evaluated(panel, claim.number, claim.row, claim.start, claim.printing, False)
    return replace(in_full, answer=claim.answer)


def _evaluated(
    panel: Panel, number: int, row: Row, start: Point, printing: Printing | None, is_one_draw: bool
) -> Claim:
    problem, note, margin = panel.problem, "", None
    if problem.is_whole(row.x, row.y):
        x, y = problem.rounded(row.x, row.y)
        row = replace(row, x=x, y=y) if problem.integer else row
    elif math.isfinite(sum(row.x + row.y)):
        note = NOT_WHOLE
    if means := panel.replications:
        means = replace(means, count=1) if is_one_draw else means
        upper, lower = (means.values(level, row.x, row.y) for level in LEVELS)
        draws = (means.draws(level, row.x, row.y) for level in LEVELS)
        if not note and any(finite(own[0]) and not finite(own[-1]) for own in draws):
            note = NO_MEAN
        margin = means.F_margin(row.x, row.y) if finite(upper) else None
    else:
        upper, lower = problem.upper(row.x, row.y), problem.lower(row.x, row.y)
    violation = _violation(panel, number, row, (upper, lower), printing)
    return Claim(
        number,
        row,
        start,
        F=upper[0],
        f=lower[0],
        violation=violation,
        crashes=tuple(crash_causes(upper, lower)),
        note=note,
        F_margin=margin,
        is_one_draw=is_one_draw,
        g=as_point(lower[1]),
        printing=printing,
    )


def _violation(
    panel: Panel, number: int, row: Row, values: tuple[Values, Values], printing: Printing | None
) -> float:
    """A row that needs more than a slight allowance for its digits is refused."""

    def largest(errors: Point) -> float:
        excess = panel.feasibility.excess
        return max(excess(level, row.x, row.y, own, errors) for level, own in zip(LEVELS, values))

    if not _is_finite(row.x + row.y):
        return math.inf
    if not printing:
        return largest(())
    errors = printing.errors(row.x + row.y)
    slight = tuple(map(min, errors, (SLIGHT * scales(panel.problem, row.x, row.y)).tolist()))
    violation = largest(slight)
    if violation and slight != errors and not largest(errors):
        raise printing.refusal(number, "it meets the constraints")
    return violation


def _corrects(claim: Claim, answer: Claim) -> bool:
    """Whether a nested solver has solved its answer's x again, and found that F was too good.

    Such a solver cannot name its answer, and would be judged on a row that it has given up. Its
    rows are those with a start. Under noise it cannot know which of two rows has the lower f.
    """
    is_exact_and_nested = bool(claim.row.start) and claim.row.F_seen is None
    is_correction = claim.row.x == answer.row.x and claim.f < answer.f and claim.F >= answer.F
    return is_exact_and_nested and is_correction


def _seen_F(row: Row, F: float) -> float:
    """What a row is chosen by. To choose by the true F would do a noisy solver's work for it."""
    return F if row.F_seen is None else row.F_seen


def _is_finite(point: Point) -> bool:
    return all(map(math.isfinite, point))
