"""The frozen plan: each job reads its settings in a file of its own, and never the configuration.

The files are in a folder that is named for one start of the workflow. They are pickles, and no
stored result: only that workflow's jobs ever read them.
"""

import errno
import fcntl
import os
import pickle
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.files.fingerprint import digest
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import storing, write_file
from bilevel_referee.pipeline.paths import PLANS, RUNNING
from bilevel_referee.pipeline.receipts import Receipt

# The environment variable through which every job, local or remote, learns its plan's name.
PLAN_VARIABLE = "BILEVEL_REFEREE_PLAN"
# The key of the file that belongs to no job: the workflow's process, and our installed files.
WORKFLOW = "workflow"
# The seconds that a shared file system may take to show one node what another has written.
_LATENCY = 60


class Head(NamedTuple):
    """The first part of a job's file, which is quick to read.

    needs: The outputs of the other jobs that it waits for.
    threads: Those that it is planned to have, or None if it must not evaluate side by side.
    """

    needs: list[str]
    threads: int | None


class Call(NamedTuple):
    """One task: the arguments of its kind's function. With `again` it is done even if it is."""

    arguments: tuple[Any, ...]
    receipt: Receipt
    again: bool


class Work(NamedTuple):
    """A job's tasks. A batch or a shard ends by making the empty file `marker`."""

    kind: str
    calls: list[Call]
    marker: str | None


def job_key(rule: str, *wildcards: str) -> str:
    """The name of a job in the plan, from the words of its command."""
    return "/".join(filter(None, (rule, *wildcards)))


def job_file(key: str) -> Path:
    if PLAN_VARIABLE not in os.environ:
        raise JobError(f"{PLAN_VARIABLE} did not reach this job: the executor must pass it on")
    return RUNNING / os.environ[PLAN_VARIABLE] / f"{digest(key)}.pickle"


def write_job(key: str, *parts: object) -> None:
    """A reader may stop after any part, and so need not import what the later ones hold."""
    write_file(job_file(key), b"".join(map(pickle.dumps, parts)))


def read_job(key: str, parts: int) -> list[Any]:
    try:
        with job_file(key).open("rb") as file:
            return [pickle.load(file) for _ in range(parts)]
    except (OSError, EOFError, pickle.UnpicklingError):
        check_current()
        raise JobError(f"{job_file(key)}: is missing or damaged; run again") from None


def check_current() -> None:
    """A job that outlived its workflow must not overwrite the results of the next one."""
    if not job_file(WORKFLOW).exists():
        raise JobError(
            f"{PLANS}: was deleted, or a later workflow has taken over this folder, so this one "
            "stops"
        )


def wait_until(visible: Callable[[], bool]) -> None:
    """Give a file from another node time to appear. Snakemake does so only for those it knows."""
    deadline = time.monotonic() + _LATENCY
    while not visible() and time.monotonic() < deadline:
        time.sleep(1)


def lock_results() -> IO[bytes]:
    """Take the folder for this workflow, and delete earlier plans.

    The lock lasts until the file is closed or this process ends, so a kill leaves none behind.
    Some cluster file systems have no locks. There the later workflow takes over, and the earlier
    one's jobs stop when they see that their plan is gone.
    """
    path = PLANS / "lock"
    with storing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            file.close()
            raise InputError(
                f"{RESULTS.absolute()}: another workflow is running in this folder. "
                "Wait for it to end, or run this one in another folder."
            ) from None
    shutil.rmtree(RUNNING, ignore_errors=True)
    return file
