"""Run a user's black box or solver as a job would, with its reads recorded, and no workflow."""

import math
from contextlib import closing
from pathlib import Path

from bilevel_referee.logs.reader import read_log
from bilevel_referee.logs.writer import LogWriter
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.solver import RunContext
from bilevel_referee.usercode.isolation import call_isolated
from bilevel_referee.usercode.reads import record_reads
from bilevel_referee.usercode.snapshot import keep_to
from support import LINE, load_config, write


def planned(instance=LINE, solver=None, config="config.yaml"):
    """The problem and the solver, as a plan that is made now has them."""
    solvers = {"S": solver or {"lower": "cs"}}
    write(Path(), {config: {"instances": [instance], "solvers": solvers, "budget": {"upper": 3}}})
    (study,) = load_config({}, [Path(config)], {}, None).studies.values()
    return study.grid.problems[0], study.grid.solvers[0].source


def command_box(command, **keys):
    return {"name": "box", "command": command, "x0": [0], "y0": [0], **keys}


def in_a_job(work, *parts):
    def job():
        record_reads()
        for part in parts:
            keep_to(part.files)
        return work()

    return call_isolated(job, math.inf)


def f_of(box, *ys):
    """f at x = 0 and each y, in one job."""

    def evaluate():
        with closing(box):
            return [box.f([0], [y]) for y in ys or [0]]

    return in_a_job(evaluate, box)


def run_of(problem, solver, time_limit=60):
    """A run's failure, and the y of each of its claims. What it writes is kept in `kept`."""

    def run():
        log = Path(f"{Path.cwd()}.csv")
        context = RunContext(problem, 0, LogWriter(log, problem), own_files=Path("kept"))
        failure = execute(solver, context, time_limit)[0].failure
        return failure, [] if failure else [row.y[0] for row in read_log(log, problem).rows]

    return in_a_job(run, problem, solver)
