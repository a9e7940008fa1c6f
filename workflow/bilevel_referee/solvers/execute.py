"""Make one run, and give its record. A solver's failure is a result, and not an error."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.solvers.marks import NOT_COUNTED
from bilevel_referee.solvers.run import Evaluations, Run
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.isolation import Crash, call_isolated, crash_of
from bilevel_referee.usercode.relay import LimitExcludingBlackBox, time_excluding_black_box


def execute(solver: Solver, context: RunContext, time_limit: float | None) -> tuple[Run, str]:
    """The run's record, and the traceback if it failed.

    With a time limit it runs in another process, so that it can also hang or die.
    """
    clock = (
        time_excluding_black_box
        if isinstance(time_limit, LimitExcludingBlackBox)
        else time.monotonic
    )
    context = replace(context, deadline=time.monotonic() + (time_limit or math.inf), clock=clock)

    def attempt(run: Callable[[], list[str]]) -> list[str]:
        try:
            return run()
        except (Crash, JobError):
            raise
        except InputError as error:  # A plug-in whose import fails only now, for instance.
            raise Crash(str(error)) from None
        except Exception as error:
            raise crash_of(error) from None

    crash, warnings = None, []
    try:
        if time_limit is None:
            warnings = attempt(partial(solver.run, context))
        else:
            with solver.prepared(context, time_limit) as prepared:
                work = partial(attempt, prepared)
                warnings = call_isolated(work, time_limit, solver.workplaces, context.own_files)
    except Crash as error:
        crash = error
    spent, failure, trace = context.spent, "", ""
    if crash:
        failure = context.transcript.quoted(solver.explained(crash.cause, context))
        trace = context.transcript.stderr() + crash.trace
    uncounted = solver.uncounted_method or (spent.upper and not spent.lower)
    run = Run(
        spent=Evaluations(spent.upper, spent.lower),
        counted_by="harness",
        budget=solver.budget(context.problem),
        time_limit=time_limit,
        status="failed" if crash else "ok",
        failure=failure,
        warnings=tuple(warnings),
        marks=(NOT_COUNTED,) if uncounted else (),
        crashed=spent.crashed,
        accident=spent.accident,
        at_set_accuracy=spent.at_set_accuracy,
    )
    return run, trace
