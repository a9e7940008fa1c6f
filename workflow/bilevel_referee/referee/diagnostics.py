"""What is told of one run once its rows are evaluated: a refusal, or else any warnings."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from bilevel_referee.errors import located
from bilevel_referee.problems.noise import NO_NOISE, Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import refusals
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.precision import check_rows
from bilevel_referee.solvers.run import Run
from bilevel_referee.solvers.solver import Solver


def run_warnings(
    run: Run,
    claims: Sequence[Claim],
    problem: Problem,
    eps_obj: float,
    solver: Solver | None = None,
    noise: Noise = NO_NOISE,
) -> Iterator[str]:
    """Raises an InputError if the run's result would be invalid.

    `solver` is None if we did not run it. `noise` is the study's.
    """
    yield from run.warnings
    valued = [(claim.row.x, claim.row.y) for claim in claims if claim.violation < math.inf]
    check_rows(problem, valued, eps_obj)
    rows = [claim.row for claim in claims]
    if claims and not valued:
        refusals.check_problem(problem, rows)
    if run.counted_by == "solver":
        values = {claim.number: {"F": claim.F, "f": claim.f} for claim in claims}
        with located(f"the log of {solver}, {run.source}" if solver else run.source):
            refusals.check_log(run, rows, problem, noise, values)
    for claim in (claim for claim in claims if claim.answer and not claim.feasible):
        yield (
            f"its answer, row {claim.number}, is infeasible, so it counts as having none. Name a "
            "feasible row, or raise eps_feas"
        )
    for note, count in Counter(claim.note for claim in claims if claim.note).items():
        yield f"{count} of {len(claims)} rows are infeasible, since {note}"
    yield from _unknown_choice(claims)
    yield from _answer_given_up(claims, eps_obj)


def _unknown_choice(claims: Sequence[Claim]) -> Iterator[str]:
    """Under noise we cannot tell from the true F which row a solver took for its best."""
    feasible = [claim.row for claim in claims if claim.feasible]
    unknown = sum(row.F_seen is not None and math.isnan(row.F_seen) for row in feasible)
    if unknown and len(feasible) > 1 and not any(claim.row.answer for claim in claims):
        yield (
            f"{unknown} of {len(claims)} rows do not say what F the solver saw under the noise, so "
            "each is taken for its best so far. Add a column F with what it saw, or name its answer"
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
