"""Referee one log from start to end, outside the workflow."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from tqdm import tqdm

from bilevel_referee.basics.errors import InputError
from bilevel_referee.logs.log import Log
from bilevel_referee.methods.lookup import check_fit
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee.court import Court, Outcome
from bilevel_referee.referee.doubts import log_doubts, slack_doubts
from bilevel_referee.referee.history import Claim, evaluate_rows, history_of
from bilevel_referee.referee.rules import Rules, check_choice
from bilevel_referee.referee.table import verdict_rows


@dataclass(frozen=True)
class Refereed:
    claims: list[Claim]
    outcome: Outcome
    warnings: list[str]

    def rows(self) -> Iterator[list[object]]:
        return verdict_rows(self.claims, self.outcome)


class _Progress(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # No thread may run when a referee's process is forked.


def referee_one(
    log: Log, problem: Problem, rules: Rules, strategy: str, seed: int, time_limit: float
) -> Refereed:
    """Work that takes more than a second shows its progress on standard error."""
    check_choice("strategy", strategy)
    if seed < 0 or not time_limit > 0:
        raise InputError("the seed must be at least 0, and the time limit above 0")
    if not rules.referees and strategy != "none":
        raise InputError(f"the strategy {strategy} needs at least one referee")
    for method in rules.referees:
        check_fit(method, problem)
    slack = slack_for(rules.eps_feas, problem)
    claims = evaluate_rows(log.rows, problem, slack)
    history = history_of(claims, rules.history)
    total = len(history) if strategy == "complete" else None
    with (
        closing(Court(problem, time_limit=time_limit)) as court,
        _Progress(desc="challenged", total=total, unit=" points", delay=1, mininterval=1) as bar,
    ):
        outcome = court.hear(history, rules, strategy, seed, bar.update)
    failures = {
        f"{method} failed: {response.failure}": 0 for method, _, response in court.failures()
    }
    warnings = [
        *log.warnings,
        *slack_doubts(rules.eps_obj, slack),
        *log_doubts(claims, problem, rules.eps_obj, slack, foreign=True),
        *list(failures)[:5],
    ]
    return Refereed(claims, outcome, warnings)
