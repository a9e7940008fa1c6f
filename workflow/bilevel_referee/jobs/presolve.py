"""Fill the cache with one shard of the points that a case's Complete Referee will challenge."""

import zlib
from contextlib import closing
from pathlib import Path

from bilevel_referee.basics.files import write_file
from bilevel_referee.jobs.case import Case, read_run
from bilevel_referee.jobs.common import CACHE, print_tally, read_order
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee.court import Court
from bilevel_referee.referee.history import evaluate_rows, history_of


def presolve(order: str, shard: str, shards: str, done: str) -> None:
    """Points are dealt by their x, so that no two shards ever make the same solve."""
    case: Case = read_order(order)
    with closing(Court(case.problem, CACHE, case.time_limit)) as court:
        for entries, hearings in case.dockets:
            complete = [hearing.rules for hearing in hearings if "complete" in hearing.strategies]
            for entry in entries if complete else ():
                rows = read_run(entry, case.problem).log.rows
                # The hearings of one docket have the same eps_feas and the same kind of history.
                slack = slack_for(complete[0].eps_feas, case.problem)
                ours = [
                    claim
                    for claim in history_of(
                        evaluate_rows(rows, case.problem, slack), complete[0].history
                    )
                    if zlib.crc32(repr(claim.row.x).encode()) % int(shards) == int(shard) - 1
                ]
                for rules in complete:
                    court.hear(ours, rules, "complete", entry.seed)
    write_file(Path(done), "")
    print_tally("referee", court.tally.fresh, court.tally.reused)
