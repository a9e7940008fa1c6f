"""Do one job of the frozen plan: its task, or each task of its batch."""

import gc
import math
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import psutil

from bilevel_referee.errors import InputError, JobError, StorageError
from bilevel_referee.files.fingerprint import file_digest
from bilevel_referee.files.writing import write_file
from bilevel_referee.pipeline.job_files import (
    WORKFLOW,
    Call,
    Work,
    check_current,
    job_key,
    read_job,
    wait_until,
)
from bilevel_referee.pipeline.kinds import SHARD, TASK_KINDS
from bilevel_referee.pipeline.solve_counts import closing_line, job_solves
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem
from bilevel_referee.usercode.isolation import Crash, call_isolated
from bilevel_referee.usercode.reads import record_reads
from bilevel_referee.usercode.snapshot import check_unchanged, keep_to

_SECONDS_BETWEEN_LOOKS = 0.2


def load_work(words: list[str]) -> tuple[Work, Callable[..., None]]:
    """`words` are the job's rule and its wildcards. With the work comes its tasks' function."""
    work: Work = read_job(job_key(*words), 2)[1]
    kind = TASK_KINDS[work.kind]
    for call in work.calls if kind.solves else ():
        call.arguments[0].import_libraries()  # Once, and not in each process that is forked.
    return work, kind.load()


def do_job(words: list[str]) -> int:
    """Give the exit status. Every file is then closed, so Python's slow shutdown can be skipped."""
    try:
        job_solves()  # Made before any fork, so that all of the job's processes count in it.
        succeeded = _attempt(partial(_do_tasks, words))
        sys.stdout.flush()
        with suppress(OSError):
            print(closing_line(), file=sys.stderr, flush=True)
        return 0 if succeeded else 1
    except KeyboardInterrupt:
        return 130
    except BaseException:
        traceback.print_exc()
        return 1


def _do_tasks(words: list[str]) -> bool:
    """Whether every task of the job was done."""
    process, installed = read_job(WORKFLOW, 2)
    keep_to(installed, installed=True)
    work, function = load_work(words)
    # On a cluster's node the workflow's process is out of sight.
    workflow = [each for each in psutil.Process().parents() if each.pid == process]
    threading.Thread(target=_end_with_workflow, args=(workflow,), daemon=True).start()
    is_batch = len(work.calls) > 1
    for call in work.calls if is_batch else ():
        _share_program(call.arguments[0].problem)
    gc.freeze()  # A collection in a forked process would copy every page that it looks at.
    gc.enable()
    done = []
    for call in work.calls:
        action: Callable[[], Any] = partial(do_task, function, call)
        if is_batch:
            with suppress(OSError):  # If the disk is full, the task gives the clearer message.
                os.write(2, f"== {call.receipt.name}\n".encode())
            # In a process of its own it sees nothing that another task left behind, and its
            # failure costs the others nothing.
            action = partial(call_isolated, action, math.inf)
        done.append(_attempt(action))
    if work.marker and all(done):
        write_file(Path(work.marker), "")
    return all(done)


def _end_with_workflow(workflow: list[psutil.Process]) -> NoReturn:
    """Wait until the workflow has been killed or replaced. All that a job starts ends with it."""
    try:
        while all(each.status() != psutil.STATUS_ZOMBIE for each in workflow):
            check_current()
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    except JobError as error:
        os.write(2, f"error: {error}\n".encode())
    finally:
        os._exit(1)


def _share_program(problem: Problem) -> None:
    """Make this process the owner of a program that stays running, so that the tasks share it."""
    if isinstance(problem, BlackBox) and problem.runner("lower").keeps_program:
        record_reads()
        _ = problem.processes


def do_task(function: Callable[..., None], call: Call) -> None:
    """A task that is done ends at once, so a job that Snakemake starts needlessly does no harm."""
    receipt = call.receipt
    wait_until(lambda: all(map(os.path.exists, receipt.inputs)))
    if not call.again and receipt.holds():
        return
    input_checksums = {file: file_digest(file) for file in receipt.inputs}
    record_reads()
    function(*call.arguments)
    check_unchanged()
    check_current()
    if receipt.kind != SHARD:
        receipt.write(input_checksums)


def _attempt(action: Callable[[], bool | None]) -> bool:
    """Whether it succeeded. If not, the cause is printed."""
    try:
        return action() is not False
    except (InputError, JobError) as error:
        # Standard error is the job's log, which a full disk would lose.
        print(f"error: {error}", file=sys.stdout if isinstance(error, StorageError) else sys.stderr)
    except Crash as crash:
        print(crash.trace, file=sys.stderr)
    return False
