"""Referee one log from start to end, outside the workflow."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from tqdm import tqdm

from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Log, as_seen
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import accidents
from bilevel_referee.referee.choices import check_choice
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.diagnostics import run_warnings
from bilevel_referee.referee.history import history_of
from bilevel_referee.referee.judge import Outcome, judge
from bilevel_referee.referee.referees import Referees
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import challenges_all
from bilevel_referee.referee.table import verdict_rows
from bilevel_referee.solvers.own_log import run_of_log


@dataclass(frozen=True)
class RefereedLog:
    """`standards` has the one that its claims were held to, or none with no referee."""

    problem: Problem
    claims: list[Claim]
    outcome: Outcome
    warnings: list[str]
    standards: list[Standard]

    def rows(self) -> Iterator[list[object]]:
        return verdict_rows(self.problem, self.claims, self.outcome)


class _Progress(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # No thread may run when a referee's process is forked.

    def advance(self) -> None:
        """A claim that falls can make more rows claims."""
        self.total = self.total and max(self.total, self.n + 1)
        self.update()


def referee_one(
    log: Log,
    name: str,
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
    settings.check_fit(problem)
    if strategy == "none":
        settings = replace(settings, referees=())
    with (
        evaluating(problem) as (checked, evaluations),
        closing(Referees(checked, time_limit=time_limit)) as referees,
    ):
        rows = as_seen(log.rows) if problem.stochastic else log.rows
        claims = referees.evaluate(rows, settings, seed, in_full=True, printed_in=name)
        eps_obj = referees.tolerance(settings).eps_obj
        warnings = list(run_warnings(run_of_log(log)[0], claims, checked, eps_obj))
        total = len(history_of(claims, settings.history)) if challenges_all(strategy) else None
        with _Progress(
            desc="challenged", total=total, unit=" points", delay=1, mininterval=1
        ) as bar:
            outcome = judge(referees, claims, settings, strategy, seed, bar.advance)
        standards = [referees.standard(settings)] if settings.referees else []
    failures = {
        f"{method} failed: {response.failure}": 0 for method, _, response in referees.failures()
    }
    warnings += [*(evaluations.observations.notes() if evaluations else ()), *list(failures)[:5]]
    if accident := accidents.total(referees.accidents.values()):
        warnings.append(str(accident))
    return RefereedLog(problem, claims, outcome, warnings, standards)
