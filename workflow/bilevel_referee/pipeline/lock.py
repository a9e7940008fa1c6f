"""One workflow at a time in a results folder."""

import errno
import fcntl
import shutil
from typing import IO

from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import RESULTS
from bilevel_referee.files.writing import storing, write_file
from bilevel_referee.pipeline.paths import PLANS, RUNNING
from bilevel_referee.pipeline.plan_file import CURRENT


def lock_results(plan_name: str) -> IO[bytes]:
    """The lock lasts until the file is closed or this process ends, so a kill leaves none behind.

    Some cluster file systems have no locks. There the later workflow takes over: its plan becomes
    the current one, and the earlier workflow's jobs stop when they see that.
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
    write_file(CURRENT, plan_name)
    for earlier in PLANS.glob("[!.]*.sqlite"):
        with storing(earlier):
            earlier.unlink(missing_ok=True)
    shutil.rmtree(RUNNING, ignore_errors=True)
    return file
