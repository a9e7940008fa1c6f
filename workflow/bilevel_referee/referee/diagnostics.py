"""Warnings about a log or the tolerances, where a verdict may not mean what the user thinks."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Evaluator, Problem
from bilevel_referee.referee.digits import Printing, printing_of
from bilevel_referee.referee.history import Claim
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.run import Run
from bilevel_referee.solvers.solver import Solver

_FLIPPED = (
    "The signs are flipped in every row, as in a code that maximises. Negate the column. The "
    "verdicts use our own values, and are right if the solver maximised it"
)


def run_warnings(
    run: Run,
    claims: Sequence[Claim],
    problem: Problem,
    eps_obj: float,
    solver: Solver | None = None,
) -> Iterator[str]:
    """All that the user should know before trusting the verdicts on one run.

    `solver` is None if we did not run it.
    """
    yield from run.warnings
    yield from problem.warnings
    if isinstance(problem, BlackBox) and problem.guard:
        # The first row was checked when it was evaluated.
        for claim in [claim for claim in claims if claim.violation < math.inf][-1:]:
            problem.guard.recheck(claim.row.x, claim.row.y)
        yield from problem.guard.warnings()
    for claim in (claim for claim in claims if claim.answer and not claim.feasible):
        yield (
            f"its answer, row {claim.number}, is infeasible, so it counts as having none. Name a "
            "feasible row, or raise eps_feas"
        )
    for note, count in Counter(claim.note for claim in claims if claim.note).items():
        yield f"{count} of {len(claims)} rows are infeasible, since {note}"
    yield from _unknown_choice(claims)
    if run.counted_by == "solver":
        yield from _seen_flipped(claims)
    yield from _answer_given_up(claims, eps_obj)
    # The points of a solver in Python are exact, however short their numbers.
    was_printed = run.counted_by == "solver" or isinstance(solver, Program)
    rounding = printing_of([claim.row for claim in claims], problem) if was_printed else None
    for name, evaluate in (("F", problem.upper), ("f", problem.lower)):
        yield from _disagreement(claims, name, evaluate, rounding)
        values = (getattr(claim, name) for claim in claims)
        if isinstance(problem, BlackBox) and claims and all(map(math.isnan, values)):
            yield (
                f"the black box {problem.name} gave no {name} at any row. The causes go to "
                "standard error, which a study keeps in results/job-logs"
            )


def _unknown_choice(claims: Sequence[Claim]) -> Iterator[str]:
    """Under noise we cannot tell from the true F which row a solver took for its best."""
    feasible = [claim.row for claim in claims if claim.feasible]
    unknown = sum(row.F_seen is not None and math.isnan(row.F_seen) for row in feasible)
    if unknown and len(feasible) > 1 and not any(claim.row.answer for claim in claims):
        yield (
            f"{unknown} of {len(claims)} rows do not say what F the solver saw under the noise, so "
            "each is taken for its best so far. Add a column F with what it saw, or name its answer"
        )


def _seen_flipped(claims: Sequence[Claim]) -> Iterator[str]:
    """Noisy values cannot be checked one by one, but they choose the claims, and so matter more."""
    pairs = [(claim.row.F_seen, claim.F) for claim in claims if claim.feasible]
    known = [(seen, F) for seen, F in pairs if seen is not None and math.isfinite(seen)]
    as_is, negated = (sum(abs(sign * seen - F) for seen, F in known) for sign in (1, -1))
    if len(known) >= 3 and negated < as_is / 5:
        yield (
            "the F that it saw has its signs flipped, as in a code that maximises. Negate that "
            "column, or its worst rows are taken for its claims"
        )


def _answer_given_up(claims: Sequence[Claim], eps_obj: float) -> Iterator[str]:
    """A solver that solves a lower level again may give up its row of lowest F for a higher one."""
    feasible = [claim for claim in claims if claim.feasible and claim.answer is None]
    if not feasible:
        return
    judged = min(feasible, key=lambda claim: claim.F)
    later = [
        each for each in feasible if each.number > judged.number and each.row.x == judged.row.x
    ]
    better = min(later, key=lambda claim: claim.f, default=judged)
    if better.f < judged.f - eps_obj:
        yield (
            f"it names no answer, so we judge row {judged.number}, whose F is lowest. But row "
            f"{better.number} corrects that one, with a lower f at the same x. Name the answer, "
            "with a column `answer` in a log, or else as you claim it"
        )


def _disagreement(
    claims: Sequence[Claim], name: str, evaluate: Evaluator, rounding: Printing | None
) -> Iterator[str]:
    stated = [(claim, getattr(claim.row, f"stated_{name}")) for claim in claims]
    # A solver may well write inf, or a penalty, for a point that it knows to be infeasible.
    compared = [
        (claim, logged, getattr(claim, name))
        for claim, logged in stated
        if logged is not None and (claim.feasible or abs(logged) < 1e10)
    ]
    shown = [Decimal(repr(v)).normalize().as_tuple() for _, v, _ in compared if math.isfinite(v)]
    # The column's own rounding is allowed for, up to two decimals or three digits.
    printed = Printing(
        max([3, *(len(number.digits) for number in shown)]),
        min([-2, *(int(number.exponent) for number in shown)]),
    )

    def first_wrong(sign: int) -> tuple[Claim, float, float] | None:
        for claim, logged, actual in compared:
            allowed = 1e-6 * max(1, abs(actual)) + (
                printed.error(logged) if math.isfinite(logged) else 0
            )
            if math.isfinite(actual) and not abs(sign * logged - actual) <= allowed:
                if rounding:
                    allowed += 2 * rounding.effect(evaluate, claim.row.x, claim.row.y)[0]
                if not abs(sign * logged - actual) <= allowed:
                    return claim, logged, actual
        return None

    if wrong := first_wrong(1):
        claim, logged, actual = wrong
        advice = "Check your port of the problem" if first_wrong(-1) else _FLIPPED
        yield (
            f"the column {name} disagrees with the problem, first at row {claim.number}: the log "
            f"has {logged!r}, the problem gives {actual!r}. {advice}"
        )
