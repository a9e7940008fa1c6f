"""Try a user's solver or referee for a moment, on one instance."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from bilevel_referee.cache.evaluations import EvaluationCache, evaluating
from bilevel_referee.cache.responder import Responder
from bilevel_referee.cache.stored_solves import Request
from bilevel_referee.commands.check.trial import Trial, trying
from bilevel_referee.errors import JobError, located
from bilevel_referee.files.paths import CACHE
from bilevel_referee.logs.formats import own_log_text
from bilevel_referee.logs.reader import parse_log
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import NO_EVALUATION
from bilevel_referee.pipeline.study.config import Audit, Study
from bilevel_referee.pipeline.study.solvers import NamedSolver
from bilevel_referee.problems.noise import Noise
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import refusals
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.own_log import run_of_log
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.run import Run
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.dialogue import LONG_SILENCE
from bilevel_referee.usercode.isolation import TIMED_OUT
from bilevel_referee.usercode.relay import LimitExcludingBlackBox

# A trial ends after these seconds, or at this claim. On a costly black box it ends after between
# these many evaluations, as the seconds allow.
_SECONDS, _CLAIMS, _FEWEST, _MOST = 3.0, 3, 2, 10
# One that has shown nothing by then is tried again for so long, since it may be slow to start.
_PATIENCE = 60.0
# A program that has asked is tried again for so long, to see whether it falls silent.
_IF_IT_ASKS = LONG_SILENCE + 5
_SPEAKERS = {"its": "It asks:", "ours": "We answer:", "passed over": "Passed over:"}


class _Enough(JobError):
    """Ends a trial that has gone well."""


@contextmanager
def _for_a_moment(problem: Problem) -> Iterator[tuple[Problem, EvaluationCache | None]]:
    with evaluating(problem, CACHE) as (checked, evaluations), suppress(_Enough):
        began = time.monotonic()

        def stop_when_due() -> None:
            assert evaluations
            made, is_late = evaluations.requests.total(), time.monotonic() > began + _SECONDS
            if (is_late and made >= _FEWEST) or (
                made >= _MOST and evaluations.observations.is_costly
            ):
                raise _Enough

        if evaluations:
            evaluations.on_request = stop_when_due
        yield checked, evaluations


def try_solver(named: NamedSolver, solver: Solver, problem: Problem, study: Study | Audit) -> Trial:
    name, seed, noise = named.name, study.grid.seeds[0], study.grid.noise
    with trying(name) as trial, tempfile.TemporaryDirectory() as folder:
        own_log = Path(folder, "log.csv")
        seconds = _SECONDS
        for is_first in (True, False):
            context = RunContext(problem, seed, _stop_at_claims(), own_log=own_log, noise=noise)
            if _has_answered(trial, solver, context, seconds, is_first, study):
                break
            patience = _IF_IT_ASKS if context.transcript.last("its") else _PATIENCE
            seconds = min(named.time_limit, patience)
        else:
            silence = f"{name} made no evaluation and no claim in {seconds:g} s on {problem.name}"
            # A program with its own problems may write its log only as it ends.
            has_own_log = isinstance(solver, Program) and solver.may_write_log
            (trial.warnings if has_own_log else trial.errors).append(
                context.transcript.quoted(silence)
            )
        trial.dialogue = [
            f"{_SPEAKERS[kind]:13}{line}" for kind, line in context.transcript.opening()
        ]
    return trial


def _stop_at_claims() -> Callable[[Row], None]:
    claims = count(1)

    def log_row(row: Row) -> None:
        if next(claims) >= _CLAIMS:
            raise _Enough

    return log_row


def _has_answered(
    trial: Trial,
    solver: Solver,
    context: RunContext,
    seconds: float,
    is_first: bool,
    study: Study | Audit,
) -> bool:
    """Fill in the trial, unless the solver has neither ended nor shown that it is at work."""
    failure, problem, own_log = "", context.problem, context.own_log
    with _for_a_moment(problem) as (checked, evaluations):
        run, _ = execute(solver, replace(context, problem=checked), LimitExcludingBlackBox(seconds))
        failure = run.failure
        trial.warnings += (f"{trial.name}: {warning}" for warning in run.warnings)
    if failure.startswith(TIMED_OUT) and is_first and context.transcript.last("its"):
        return False  # A program that has asked may be waiting for us, which takes longer to tell.
    made = evaluations.requests.total() if evaluations else 0
    made = max(made, context.spent.upper + context.spent.lower)
    text = own_log_text(own_log, bool(failure)) if own_log.exists() else ""
    if failure and not failure.startswith(TIMED_OUT):
        trial.errors.append(f"{trial.name} failed on {problem.name}: {failure}")
    elif failure and context.transcript.last("its") and context.transcript.silence() > seconds / 2:
        trial.warnings.append(f"{trial.name} fell silent on {problem.name}, and {failure}")
        trial.lines.append(f"made {made:,} evaluations on {problem.name}, and then fell silent")
    elif text.strip():
        log = parse_log(text, problem, f"the log of {trial.name}")
        _check_own_log(log, context, study)
        trial.lines.append(f"wrote {len(log.rows):,} rows of a log on {problem.name}")
    elif made:
        trial.lines.append(f"made {made:,} evaluations on {problem.name}, with no error")
    return bool(trial.errors or trial.lines)


def _check_own_log(log: Log, context: RunContext, study: Study | Audit) -> None:
    run, spent = run_of_log(log)[0], context.spent
    if not (spent.upper or spent.lower):
        with located(log.source):
            refusals.check_setting(log.rows, context.problem, context.noise)
    try_log(run, log.rows, context.problem, context.noise)
    # A log that is still being written may not have come to its first solve.
    if isinstance(study, Study) and log.rows[1:] and not (run.spent.lower or spent.lower):
        runs = (log.source, True), ("the others", False)
        refusals.check_efforts(study.efforts, len(study.grid.solvers), runs)


def try_log(run: Run, rows: Sequence[Row], problem: Problem, noise: Noise) -> bool:
    """Compare a log's values with the problem's. False if that is costly, and only a few were."""
    with located(run.source), evaluating(problem, CACHE) as (checked, evaluations):
        every = range(1, len(rows) + 1)
        ours = refusals.our_values(rows, {*every[:1], *every[-2:]}, checked)
        is_costly = bool(evaluations and evaluations.observations.is_costly)
        if not is_costly:
            ours = refusals.our_values(rows, every, checked)
        refusals.check_log(run, rows, checked, noise, ours)
    return not (is_costly and any(ours.values()))


def try_referee(method: Method, problem: Problem, slack: tuple[float, ...]) -> Trial:
    with trying(str(method)) as trial:
        made = 0
        with _for_a_moment(problem) as (checked, evaluations):
            responder = Responder(
                checked, method, slack, time_limit=LimitExcludingBlackBox(_SECONDS)
            )
            with closing(responder):
                response = responder(Request(problem.x0, problem.y0))[1]
            made, failure = response.evaluations, response.failure
            if response.note == NO_EVALUATION or (failure and not failure.startswith(TIMED_OUT)):
                cause = failure or response.note
                trial.errors.append(f"the referee {method} failed on {problem.name}: {cause}")
        made = max(made, evaluations.requests.total() if evaluations else 0)
        if not trial.errors:
            trial.lines.append(f"made {made:,} evaluations on {problem.name}, with no error")
    return trial
