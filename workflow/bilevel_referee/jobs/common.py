"""What all jobs share: how they start, their orders, and the places of their files."""

import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bilevel_referee.basics.errors import exit_on_error
from bilevel_referee.basics.files import write_file

RESULTS = Path("results")
CACHE = RESULTS / "cache"
ORDERS = RESULTS / "plan"
JOB_LOGS = RESULTS / "job-logs"
TRACEBACK = ".traceback.txt"


def start(job: Callable[..., None]) -> None:
    """Call a job with the words of the command line.

    Its standard error is a file, which a full disk would lose, so errors go to standard output.
    """
    with exit_on_error(sys.stdout):
        job(*sys.argv[1:])
    # Every file is closed, and taking NumPy apart would add a tenth to a short job.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def read_order(path: str) -> Any:
    """An order is no stored result: the plan writes each afresh before any job can read it."""
    return pickle.loads(Path(path).read_bytes())


def keep_traceback(output: Path, text: str) -> None:
    """Save the traceback of a failure beside the job's output, or remove an old one."""
    path = output.with_suffix(TRACEBACK)
    if text:
        write_file(path, text.encode(errors="backslashreplace"))
    else:
        path.unlink(missing_ok=True)


def forget_failures() -> int:
    """Delete the outputs of the jobs in which a solver or a referee failed, and count them."""
    traces = [
        path
        for folder in ("runs", "challenges", "audits")
        for path in (RESULTS / folder).rglob(f"*{TRACEBACK}")
    ]
    for trace in traces:
        for suffix in (".csv", ".json", TRACEBACK):
            trace.with_name(trace.name.replace(TRACEBACK, suffix)).unlink(missing_ok=True)
    return len(traces)


def print_tally(who: str, fresh: int, reused: int) -> None:
    """The last line of a job's log, which the closing summary adds up."""
    print(f"\n{who} solves: {fresh} fresh, {reused} reused", file=sys.stderr)
