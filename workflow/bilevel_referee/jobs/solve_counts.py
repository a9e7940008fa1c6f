"""A job's solves, which it writes as the last line of its log for the summary to add up."""

import re
from pathlib import Path

from bilevel_referee.harness.shared_counts import SolveCounts

# Those of this job, in whichever of its processes they are made.
JOB_SOLVES = SolveCounts.shared()

_LINE = re.compile(rb"\nsolves: (\d+) fresh, (\d+) reused\n$")


def closing_line() -> str:
    return f"\nsolves: {JOB_SOLVES.fresh} fresh, {JOB_SOLVES.reused} reused"


def add_solves(total: SolveCounts, log: Path) -> None:
    """Nothing is added for a job that was killed, or that never started."""
    if log.is_file():
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 200))
            if match := _LINE.search(file.read()):
                total.fresh += int(match[1])
                total.reused += int(match[2])
