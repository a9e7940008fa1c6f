"""Challenge the claims of one case under every strategy, so that each point is solved once.

The output has the case's part of three tables. Each row starts with its table and its study.
"""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from bilevel_referee.basics.tables import write_table
from bilevel_referee.jobs.case import (
    COST,
    Case,
    Cost,
    Entry,
    Hearing,
    adjourn,
    own_solves,
    read_run,
)
from bilevel_referee.jobs.common import CACHE, read_order
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee import table
from bilevel_referee.referee.court import Court
from bilevel_referee.referee.doubts import log_doubts, slack_doubts
from bilevel_referee.referee.history import evaluate_rows, history_of

TABLES = {
    "verdicts": table.STUDY_COLUMNS,
    "runs": (
        *table.RUN,
        "status",
        "failure",
        "warnings",
        "rows",
        "infeasible",
        "claims",
        "n_ul",
        "n_ll",
        "log",
    ),
    "cost": ("strategy", *COST),
}


def challenge(order: str, output: str) -> None:
    case: Case = read_order(order)
    with closing(Court(case.problem, CACHE, case.time_limit)) as court:

        def rows() -> Iterator[list[object]]:
            for entries, (hearing,) in case.dockets:
                yield from _hear(court, hearing, entries)
            adjourn(court, Path(output))

        write_table(Path(output), ("table", "study"), rows())


def _hear(court: Court, hearing: Hearing, entries: list[Entry]) -> Iterator[list[object]]:
    problem, rules = court.problem, hearing.rules
    slack = slack_for(rules.eps_feas, problem)
    costs = {strategy: Cost() for strategy in hearing.strategies}
    from_runs: set[tuple[str, str]] = set()
    for entry in entries:
        run = read_run(entry, problem)
        from_runs.update(own_solves(entry, run))
        claims = evaluate_rows(run.log.rows, problem, slack)
        history = history_of(claims, rules.history)
        key = entry.solver, problem.name, entry.seed
        for strategy, cost in costs.items():
            outcome = court.hear(history, rules, strategy, entry.seed)
            cost.add(outcome)
            for row in table.verdict_rows(history, outcome):
                yield ["verdicts", *hearing.name, strategy, *key, *row]
        warnings = [
            *run.log.warnings,
            *(slack_doubts(rules.eps_obj, slack) if rules.referees else ()),
            *log_doubts(claims, problem, rules.eps_obj, slack, run.foreign),
        ]
        counts = len(claims), sum(not claim.feasible for claim in claims), len(history)
        spent = (claims[-1].row.n_ul, claims[-1].row.n_ll) if claims else (0, 0)
        state = run.status, run.failure, " | ".join(warnings)
        yield ["runs", *hearing.name, *key, *state, *counts, *spent, entry.name]
    for strategy, cost in costs.items():
        yield ["cost", *hearing.name, strategy, *cost.row(from_runs)]
