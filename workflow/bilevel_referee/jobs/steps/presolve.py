"""Fill the cache with one shard of the points that an instance's Complete Referee challenges."""

import zlib
from pathlib import Path

from bilevel_referee.files.writing import write_file
from bilevel_referee.jobs.specs import ChallengeSpec
from bilevel_referee.jobs.steps.refereeing import load_run, open_referees
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee.history import Claim, evaluate_rows, history_of


def presolve(spec: ChallengeSpec, shard: int, shards: int, marker: Path) -> None:
    """`shard` counts from 0. The empty file `marker` is made at the end."""

    def in_shard(claim: Claim) -> bool:
        """A claim's shard goes by x alone, so that no two shards ever make the same solve."""
        return zlib.crc32(repr(claim.row.x).encode()) % shards == shard

    with open_referees(spec) as referees:
        for comparison in spec.comparisons:
            settings = comparison.settings
            slack = slack_for(settings.eps_feas, spec.problem)
            for run in comparison.runs if "complete" in comparison.strategies else ():
                _, rows = load_run(run, spec.problem)
                history = history_of(evaluate_rows(rows, spec.problem, slack), settings.history)
                referees.judge(list(filter(in_shard, history)), settings, "complete", run.seed)
    write_file(marker, "")
