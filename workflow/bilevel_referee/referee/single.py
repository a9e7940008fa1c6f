"""Referee one log from start to end, outside the workflow."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from tqdm import tqdm

from bilevel_referee.cache.evaluations import Keeping, evaluating
from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Log, as_seen
from bilevel_referee.methods.lookup import check_fit
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import accidents
from bilevel_referee.referee.diagnostics import run_warnings
from bilevel_referee.referee.history import Claim, history_of
from bilevel_referee.referee.precision import SeenValues
from bilevel_referee.referee.referees import Outcome, Referees
from bilevel_referee.referee.settings import RefereeSettings, check_choice
from bilevel_referee.referee.strategies import challenges_all
from bilevel_referee.referee.table import verdict_rows
from bilevel_referee.solvers.own_log import run_of_log


@dataclass(frozen=True)
class RefereedLog:
    problem: Problem
    claims: list[Claim]
    outcome: Outcome
    warnings: list[str]

    def rows(self) -> Iterator[list[object]]:
        return verdict_rows(self.problem, self.claims, self.outcome)


class _Progress(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # No thread may run when a referee's process is forked.


def referee_one(
    log: Log,
    problem: Problem,
    settings: RefereeSettings,
    strategy: str,
    seed: int,
    time_limit: float,
) -> RefereedLog:
    """Work that takes more than a second shows its progress on standard error."""
    check_choice("strategy", strategy)
    if seed < 0 or not time_limit > 0:
        raise InputError("the seed must be at least 0, and the time limit above 0")
    if not settings.referees and strategy != "none":
        raise InputError(f"the strategy {strategy} needs at least one referee")
    for method in settings.panel(problem).values():
        check_fit(method, problem)
    with (
        evaluating(problem, Keeping()) as (checked, evaluations),
        closing(Referees(checked, time_limit=time_limit)) as referees,
    ):
        rows = as_seen(log.rows) if problem.stochastic else log.rows
        claims = referees.evaluate(rows, settings, seed, in_full=True)
        history = history_of(claims, settings.history)
        total = len(history) if challenges_all(strategy) else None
        with _Progress(
            desc="challenged", total=total, unit=" points", delay=1, mininterval=1
        ) as bar:
            outcome = referees.judge(history, settings, strategy, seed, bar.update)
        warnings = list(
            run_warnings(run_of_log(log)[0], claims, checked, settings.tolerance(problem))
        )
        seen = SeenValues()
        seen.add(outcome)
        warnings += seen.warnings(checked, settings.tolerance(problem))
    failures = {
        f"{method} failed: {response.failure}": 0 for method, _, response in referees.failures()
    }
    warnings += [*(evaluations.findings.notes() if evaluations else ()), *list(failures)[:5]]
    if accident := accidents.total(referees.accidents.values()):
        warnings.append(str(accident))
    return RefereedLog(problem, claims, outcome, warnings)
