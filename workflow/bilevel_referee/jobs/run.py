"""Run one solver on one instance with one seed. A failure is a result, and not an exit code."""

from pathlib import Path

from bilevel_referee.basics.errors import InputError
from bilevel_referee.basics.files import replacing, to_json, write_file
from bilevel_referee.basics.isolation import Crash, call_apart
from bilevel_referee.basics.text import read_text
from bilevel_referee.cache.responder import Tally
from bilevel_referee.jobs.common import CACHE, keep_traceback, print_tally, read_order
from bilevel_referee.logs.reader import MAX_BYTES, parse_log
from bilevel_referee.logs.writer import LogWriter
from bilevel_referee.problems.problem import Problem
from bilevel_referee.solvers.solver import Solver, Task


def run(solver_order: str, problem_order: str, seed: str, log: str) -> None:
    solver, time_limit = read_order(solver_order)
    problem = read_order(problem_order)
    path = Path(log)
    own_log = path.with_suffix(".own.csv")
    own_log.unlink(missing_ok=True)
    failures: list[Crash] = []
    tally, warnings = Tally(), []
    with replacing(path) as draft:
        task = Task(problem, int(seed), LogWriter(draft, problem), CACHE, own_log)
        try:
            tally = call_apart(lambda: _solve(solver, task), time_limit)
        except Crash as crash:
            failures.append(crash)
        if own_log.exists():
            try:
                warnings = _adopt(own_log, draft, problem, solver.budget_upper, bool(failures))
            except InputError as error:
                failures.append(Crash(f"its log cannot be read: {error}"))
        keep_traceback(path, "".join(failure.trace for failure in failures))
        status = {
            "failure": "; ".join(failure.cause for failure in failures),
            "warnings": warnings,
            "own_log": own_log.exists(),
        }
        write_file(path.with_suffix(".json"), to_json(status))
    print_tally("solver", tally.fresh, tally.reused)


def _solve(solver: Solver, task: Task) -> Tally:
    try:
        solver.run(task)
    except InputError as error:
        raise Crash(str(error)) from None
    return task.tally


def _adopt(own_log: Path, draft: Path, problem: Problem, budget: int, failed: bool) -> list[str]:
    """Take the log that a program wrote itself, up to the budget, and give the warnings."""
    text = read_text(own_log, MAX_BYTES)
    if failed:
        text = text[: text.rfind("\n") + 1]  # It may have been stopped within a row.
    log = parse_log(text, problem, str(own_log))
    rows = [row for row in log.rows if row.n_ul <= budget]
    write = LogWriter(draft, problem)
    for row in rows:
        write(row)
    cut = [f"rows past the budget of {budget} upper evaluations are left out"]
    return [*log.warnings, *cut * (len(rows) < len(log.rows))]
