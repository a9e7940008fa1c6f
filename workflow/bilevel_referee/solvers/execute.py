"""Make one run, and give its record. A solver's failure is a result, and not an error."""

from bilevel_referee.errors import InputError, JobError
from bilevel_referee.plugins.isolation import Crash, call_isolated, crash_of
from bilevel_referee.solvers.run import Evaluations, Run
from bilevel_referee.solvers.solver import RunContext, Solver


def execute(solver: Solver, context: RunContext, time_limit: float | None) -> tuple[Run, str]:
    """The run's record, and the traceback if it failed.

    With a time limit it runs in another process, so that it can also hang or die.
    """

    def attempt() -> None:
        try:
            solver.run(context)
        except (Crash, JobError):
            raise
        except InputError as error:  # A plug-in whose import fails only now, for instance.
            raise Crash(str(error)) from None
        except Exception as error:
            raise crash_of(error) from None

    crash = None
    try:
        if time_limit is None:
            attempt()
        else:
            call_isolated(attempt, time_limit)
    except Crash as error:
        crash = error
    run = Run(
        spent=Evaluations(context.spent.upper, context.spent.lower),
        counted_by="harness",
        budget=solver.budget(context.problem),
        time_limit=time_limit,
        status="failed" if crash else "ok",
        failure=crash.cause if crash else "",
    )
    return run, crash.trace if crash else ""
