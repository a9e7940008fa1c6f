"""Do one job of the frozen plan: its task, or each task of its batch."""

import gc
import math
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

from bilevel_referee.errors import InputError, JobError, StorageError
from bilevel_referee.files.writing import write_file
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.plan_file import Call, JobSpec, PlanFile, job_key, wait_until
from bilevel_referee.pipeline.solve_counts import closing_line, job_solves
from bilevel_referee.problems.black_box import BlackBox
from bilevel_referee.problems.problem import Problem
from bilevel_referee.usercode.isolation import Crash, call_isolated
from bilevel_referee.usercode.reads import record_reads
from bilevel_referee.usercode.snapshot import check_unchanged


def do_job_and_exit(words: list[str]) -> NoReturn:
    """`words` are the job's rule and its wildcards."""
    status = 1
    try:
        job_solves()  # Made before any fork, so that all of the job's processes count in it.
        succeeded = _attempt(partial(_do_job, words))
        sys.stdout.flush()
        status = 0 if succeeded else 1
        with suppress(OSError):
            print(closing_line(), file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        status = 130
    except BaseException:
        traceback.print_exc()
    finally:
        # Every file is closed, and Python's own shutdown would add a tenth to a short job.
        os._exit(status)


def _do_job(words: list[str]) -> bool:
    """Whether every task of the job was done."""
    plan = PlanFile()
    job: JobSpec = plan.read(job_key(*words))
    function = TASK_KINDS[job.kind].load()
    # In a batch, each task that solves has a process of its own, as it would in a job of its own.
    # So it sees nothing that another left behind, and its failure costs the others nothing.
    isolating = job.marker and TASK_KINDS[job.kind].solves
    for call in job.calls if isolating else ():
        call.arguments[0].import_libraries()  # Once, and not in each of those processes.
        _share_program(call.arguments[0].problem)
    gc.freeze()  # A collection in a forked process would copy every page that it looks at.
    gc.enable()
    if not job.marker:
        _do(plan, function, *job.calls)
        return True
    done = []
    for call in job.calls:
        with suppress(OSError):  # If the disk is full, the task gives the clearer message.
            os.write(2, f"== {call.name}\n".encode())
        task = partial(_do, plan, function, call)
        done.append(_attempt(partial(call_isolated, task, math.inf) if isolating else task))
    if all(done):
        write_file(Path(job.marker), "")
    return all(done)


def _share_program(problem: Problem) -> None:
    """Make this process the owner of a program that stays running, so that the tasks share it."""
    if isinstance(problem, BlackBox) and problem.runner("lower").keeps_program:
        record_reads()
        _ = problem.processes


def _do(plan: PlanFile, function: Callable[..., None], call: Call) -> None:
    plan.check_current()
    wait_until(lambda: all(map(os.path.exists, call.needs)))
    input_digests = call.receipt.begin() if call.receipt else {}
    record_reads()
    function(*call.arguments)
    if call.receipt:
        check_unchanged()
        plan.check_current()
        call.receipt.write(input_digests)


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
