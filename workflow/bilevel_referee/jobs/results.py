"""Where things are in the results folder."""

import time
from collections.abc import Callable
from pathlib import Path

from bilevel_referee.files.writing import write_file

RESULTS = Path("results")
CACHE = RESULTS / "cache"
PLANS = RESULTS / "plan"
STUDIES = RESULTS / "studies"
REPORT = RESULTS / "report.html"

# The seconds that a shared file system may take to show one node what another has written.
_LATENCY = 60


def wait_until(visible: Callable[[], bool]) -> None:
    """Give a file from another node time to appear. Snakemake does so only for those it knows."""
    deadline = time.monotonic() + _LATENCY
    while not visible() and time.monotonic() < deadline:
        time.sleep(1)


def traceback_of(output: str | Path) -> Path:
    """This file exists beside a run's or a challenge's output if a solver or a referee failed."""
    return Path(output).with_suffix(".traceback.txt")


def keep_traceback(output: Path, text: str) -> None:
    """Save the traceback of a failure, or remove an earlier one if `text` is empty."""
    if text:
        write_file(traceback_of(output), text.encode(errors="backslashreplace"))
    else:
        traceback_of(output).unlink(missing_ok=True)
