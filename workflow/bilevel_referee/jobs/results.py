"""Where things are in the results folder."""

import time
from collections.abc import Callable

from bilevel_referee.files.paths import RESULTS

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
