"""The input through which Snakemake learns that a job's outputs are out of date.

A study's tables and figures have fixed names, so each of their jobs has a file of its settings as
an input. That file is new if the outputs were made under other settings, or have been changed
since. A run or a challenge has its settings in its path, and gets such a file only if it is
damaged or is to be tried again.
"""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.writing import storing, write_file
from bilevel_referee.pipeline.paths import SETTINGS


def settings_file(key: str, settings: str, *, is_new: bool) -> str:
    """Write that of the job with this key, and give its path."""
    # Snakemake lists each folder only once, and would miss a file that is added to it later.
    path = SETTINGS / digest(key, settings) / "settings.txt"
    if is_new or not path.exists():
        # The time is in the text too, since Snakemake passes over a newer file with the same text.
        write_file(path, f"job: {key}\nsettings: {settings}\nwritten: {time.time()}\n")
    if not is_new:
        with storing(path):
            os.utime(path, (1, 1))
    return str(path)


def make_older(outputs: Iterable[str], than: str) -> None:
    """An output from a machine whose clock is ahead would pass for newer than any input."""
    limit = Path(than).stat().st_mtime - 2
    for file in outputs:
        with suppress(OSError):
            if Path(file).stat().st_mtime > limit:
                os.utime(file, (limit, limit))
