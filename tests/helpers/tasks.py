"""Do a configuration's tasks without Snakemake, for tests whose subject is not the scheduling.

Each task is done as a job would do it, unless its receipt holds. One that may run a user's code has
a process of its own.
"""

import math
import os
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from bilevel_referee.pipeline.installed import installed_files
from bilevel_referee.pipeline.job import do_task
from bilevel_referee.pipeline.job_files import (
    PLAN_VARIABLE,
    WORKFLOW,
    Call,
    lock_results,
    write_job,
)
from bilevel_referee.pipeline.kinds import TASK_KINDS
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.refusals import check_logs, check_rankings
from bilevel_referee.pipeline.solve_counts import job_solves
from bilevel_referee.pipeline.summary import summary
from bilevel_referee.usercode.isolation import call_isolated
from support import load_config, write

TABLES = ("run_solver", "challenge", "gather", "measure_lambda", "score")
_OUR_CODE_ALONE = ("gather", "score", "draw", "write_report")


def work(folder, config=None, retry=False, kinds=TABLES):
    """Bring every study's tables up to date. A job's error is raised here.

    The result has the kinds of the tasks that were `done`, the closing summary as `said`, and the
    `fresh` and `reused` solves.
    """
    if config:
        write(folder, {"config.yaml": config})
    # Imported here, they serve every later call too.
    functions = {kind: TASK_KINDS[kind].load() for kind in kinds}
    installed_files()
    return call_isolated(partial(_work, folder, retry, functions), math.inf)


def _work(folder, retry, functions):
    os.chdir(folder)
    os.environ[PLAN_VARIABLE] = "test"
    tasks = Tasks(load_config({}, [Path("config.yaml")], {}, None), retry)
    wanted = [task for task in tasks if task.kind in functions]
    again, done = tasks.to_try_again(), []
    job_solves.cache_clear()
    solves = job_solves()
    with lock_results():
        write_job(WORKFLOW)
        to_do = [task for task in wanted if not task.receipt.holds()]
        check_rankings(tasks, set(to_do), check_logs(to_do))
        for task in wanted:
            if task in again or not task.receipt.holds():
                done.append(task.kind)
                call = Call(task.arguments, task.receipt, again=True)
                do = partial(do_task, functions[task.kind], call)
                do() if task.kind in _OUR_CODE_ALONE else call_isolated(do, math.inf)
        said = "\n".join(summary(tasks, set(wanted), set(), [], Path("config.yaml")))
    return SimpleNamespace(done=done, said=said, fresh=solves.fresh, reused=solves.reused)
