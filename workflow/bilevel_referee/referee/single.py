"""Referee one log from start to end, outside the workflow."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.errors import InputError
from bilevel_referee.logs.row import Log, as_seen
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee import accidents
from bilevel_referee.referee.choices import check_choice
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.diagnostics import run_warnings
from bilevel_referee.referee.history import evaluate_rows, history_of
from bilevel_referee.referee.judge import judge
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.standard import Standard
from bilevel_referee.referee.strategies import DECISIVE, UNKNOWN_TARGETS, Targets, challenges_all
from bilevel_referee.referee.table import verdict_row
from bilevel_referee.referee.verdict import Verdict, outside_history
from bilevel_referee.solvers.own_log import run_of_log


@dataclass(frozen=True)
class RefereedLog:
    """`verdicts` has one for each row. `standards` has one, or none if there is no referee."""

    problem: Problem
    verdicts: list[Verdict]
    warnings: list[str]
    standards: list[Standard]

    def rows(self) -> Iterator[list[object]]:
        return (verdict_row(self.problem, verdict) for verdict in self.verdicts)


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
    time_limit: float | None,
    cache: Path | None = None,
    find_targets: Callable[[Referees, Panel, list[Claim]], Targets] | None = None,
) -> RefereedLog:
    """Work that takes more than a second shows its progress on standard error.

    With no time limit the referees solve in this process. `cache` keeps costly evaluations.
    `find_targets` is for `decisive`.
    """
    check_choice("strategy", strategy)
    if seed < 0 or not (time_limit is None or time_limit > 0):
        raise InputError("the seed must be at least 0, and the time limit above 0")
    if not settings.referees and strategy != "none":
        raise InputError(f"the strategy {strategy} needs at least one referee")
    settings.check_fit(problem)
    if strategy == "none":
        settings = replace(settings, referees=())
    with (
        evaluating(problem, cache) as (checked, evaluations),
        closing(Referees(checked, time_limit=time_limit)) as referees,
    ):
        rows = as_seen(log.rows) if problem.stochastic else log.rows
        panel = Panel(referees, settings, seed)
        claims = evaluate_rows(panel, rows, in_full=True, printed_in=name)
        eps_obj = panel.tolerance.eps_obj
        warnings = list(run_warnings(run_of_log(log)[0], claims, checked, eps_obj))
        panel.check_declarations(claims)
        total = len(history_of(claims, settings.history)) if challenges_all(strategy) else None
        with _Progress(
            desc="challenged", total=total, unit=" points", delay=1, mininterval=1
        ) as bar:
            targets = UNKNOWN_TARGETS
            if strategy == DECISIVE and find_targets:
                targets = find_targets(referees, panel, claims)
            judged = {v.claim: v for v in judge(panel, claims, strategy, bar.advance, targets)}
        standards = [panel.standard()] if settings.referees else []
    failures = dict.fromkeys(f"{who} failed: {r.failure}" for who, _, r in referees.failures())
    warnings += [*(evaluations.observations.notes() if evaluations else ()), *list(failures)[:5]]
    if accident := accidents.total(referees.accidents.values()):
        warnings.append(str(accident))
    verdicts = [judged.get(claim) or outside_history(claim) for claim in claims]
    return RefereedLog(problem, verdicts, warnings, standards)
