"""A job's solves, which it writes as the last line of its log for the summary to add up."""

import re
from functools import cache
from pathlib import Path

from bilevel_referee.methods.shared_counts import SolveCounts

_LINE = re.compile(rb"\nsolves: (\d+) fresh, (\d+) reused\n$")


@cache
def job_solves() -> SolveCounts:
    """Those of this job. Made at import, they would be shared by all that the job server forks."""
    return SolveCounts.shared()


def closing_line() -> str:
    return f"\nsolves: {job_solves().fresh} fresh, {job_solves().reused} reused"


def add_solves(total: SolveCounts, log: Path) -> None:
    """Nothing is added for a job that was killed, or that never started."""
    if log.is_file():
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 200))
            if match := _LINE.search(file.read()):
                total.fresh += int(match[1])
                total.reused += int(match[2])
