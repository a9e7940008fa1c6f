"""Warnings about a log or the tolerances, where a verdict may not mean what the user thinks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Evaluator, Point, Problem
from bilevel_referee.problems.tolerance import Slack
from bilevel_referee.referee.history import Claim

# Rounding is probed with extra evaluations, which may be costly, so on this many rows only.
_SAMPLE = 10


def slack_doubts(eps_obj: float, slack: Slack) -> Iterator[str]:
    if eps_obj < (eps_feas := max(slack.g + slack.G, default=0)):
        yield (
            f"eps_obj = {eps_obj:g} is below eps_feas = {eps_feas:g}: a referee can use the "
            "slack in g to beat even an exact answer"
        )


def log_doubts(
    claims: Sequence[Claim], problem: Problem, eps_obj: float, slack: Slack, foreign: bool
) -> Iterator[str]:
    """Only a `foreign` log can have been rounded: ours are exact, however short their numbers."""
    rounding = _rounding(claims) if foreign else None
    for name, evaluate in (("F", problem.upper), ("f", problem.lower)):
        yield from _disagreement(claims, name, evaluate, rounding)
        values = [getattr(claim, name) for claim in claims]
        if isinstance(problem, BlackBox) and values and all(map(math.isnan, values)):
            yield (
                f"the black box {problem.name} gave no {name} at any row. The causes go to "
                "standard error, which a study keeps in results/job-logs"
            )
    if rounding and _matters(claims, problem, rounding, eps_obj, slack):
        yield (
            f"x and y seem rounded to {rounding.digits} significant digits, too coarse for "
            f"eps_obj = {eps_obj:g} and eps_feas: rounding alone can get an honest point revoked "
            "or found infeasible. Save 17 digits, or loosen the tolerances"
        )


@dataclass(frozen=True)
class _Rounding:
    """The most significant digits, and the finest decimal place, that any number shows."""

    digits: int
    place: int

    def error(self, value: float) -> float:
        lead = Decimal(repr(value)).adjusted() if value else self.place
        return 10.0 ** max(self.place, lead - self.digits + 1) / 2

    def effect(self, evaluate: Evaluator, x: Point, y: Point) -> list[float]:
        """How far rounding x and y can have moved the objective and each constraint."""
        objective, constraints = evaluate(x, y)
        total = [0.0] * (1 + len(constraints))
        for index, value in enumerate(x + y):
            moved = list(x + y)
            moved[index] += self.error(value)
            new, others = evaluate(tuple(moved[: len(x)]), tuple(moved[len(x) :]))
            changes = zip(total, (new, *others), (objective, *constraints))
            total = [so_far + abs(after - before) for so_far, after, before in changes]
        return total


def _rounding(claims: Sequence[Claim]) -> _Rounding | None:
    """None if the numbers have all their digits, or are as plain as 0.8 or 0.015625."""
    digits, place = 0, 400
    telling: set[tuple[int, ...]] = set()
    for claim in claims:
        for value in filter(math.isfinite, claim.row.x + claim.row.y):
            shown = Decimal(repr(value)).normalize()
            _, figures, exponent = shown.as_tuple()
            if len(figures) >= 16:
                return None
            digits, place = max(digits, len(figures)), min(place, int(exponent))
            if shown != Decimal(value) and len(telling) < 100:
                telling.add(figures)
    longest = max(map(len, telling), default=0)
    return _Rounding(digits, place) if longest >= 4 or (longest > 1 and len(telling) > 8) else None


def _matters(
    claims: Sequence[Claim], problem: Problem, rounding: _Rounding, eps_obj: float, slack: Slack
) -> bool:
    finite = [claim for claim in claims if math.isfinite(sum(claim.row.x + claim.row.y))]
    for claim in [claim for claim in finite if claim.feasible][-_SAMPLE:]:
        x, y = claim.row.x, claim.row.y
        if max(rounding.effect(problem.lower, x, y)[0], *map(rounding.error, y)) > eps_obj:
            return True
    for claim in [claim for claim in finite if not claim.feasible][-_SAMPLE:]:
        x, y = claim.row.x, claim.row.y
        values = problem.upper(x, y)[1] + problem.lower(x, y)[1]
        effects = [
            e for level in (problem.upper, problem.lower) for e in rounding.effect(level, x, y)[1:]
        ]
        excess = [value - allowed for value, allowed in zip(values, slack.G + slack.g)]
        if max(excess, default=0) > 0 and all(a <= b for a, b in zip(excess, effects)):
            return True
    return False


def _disagreement(
    claims: Sequence[Claim], name: str, evaluate: Evaluator, rounding: _Rounding | None
) -> Iterator[str]:
    stated = [(claim, getattr(claim.row, f"stated_{name}")) for claim in claims]
    # A solver may well write inf, or a penalty, for a point that it knows to be infeasible.
    compared = [
        (claim, theirs, getattr(claim, name))
        for claim, theirs in stated
        if theirs is not None and (claim.feasible or abs(theirs) < 1e10)
    ]
    shown = [Decimal(repr(v)).normalize().as_tuple() for _, v, _ in compared if math.isfinite(v)]
    # The column's own rounding is allowed for, up to two decimals or three digits.
    printed = _Rounding(
        max([3, *(len(number.digits) for number in shown)]),
        min([-2, *(int(number.exponent) for number in shown)]),
    )
    wrong: list[tuple[Claim, float, float]] = []
    for claim, theirs, ours in compared:
        allowed = 1e-6 * max(1, abs(ours)) + (printed.error(theirs) if math.isfinite(theirs) else 0)
        if math.isfinite(ours) and not abs(theirs - ours) <= allowed:
            if rounding and len(wrong) < _SAMPLE:
                allowed += 2 * rounding.effect(evaluate, claim.row.x, claim.row.y)[0]
            if not abs(theirs - ours) <= allowed:
                wrong.append((claim, theirs, ours))
    if wrong:
        claim, theirs, ours = wrong[0]
        yield (
            f"the column {name} disagrees with the problem, first at row {claim.number}: the log "
            f"has {theirs!r}, the problem gives {ours!r}. Check your port of the problem"
        )
