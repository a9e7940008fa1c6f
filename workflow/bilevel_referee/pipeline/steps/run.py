"""Make one run, and write its log and its record. A failure is a result, and not an exit code."""

import os
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.errors import InputError
from bilevel_referee.files.paths import CACHE
from bilevel_referee.files.writing import replacing, storing
from bilevel_referee.logs.layout import advises_layout
from bilevel_referee.logs.writer import LogWriter
from bilevel_referee.pipeline.failures import keep_accident, keep_traceback
from bilevel_referee.pipeline.progress import RunProgress
from bilevel_referee.pipeline.solve_counts import job_solves
from bilevel_referee.pipeline.specs import RunSpec
from bilevel_referee.pipeline.threads import job_threads
from bilevel_referee.problems.problem import Problem
from bilevel_referee.referee.accidents import Accident
from bilevel_referee.solvers.execute import execute
from bilevel_referee.solvers.program import Program
from bilevel_referee.solvers.request_log import RequestLog
from bilevel_referee.solvers.run import Run, write_run
from bilevel_referee.solvers.solver import RunContext, Solver
from bilevel_referee.usercode.snapshot import check_unchanged, keep_to
from bilevel_referee.usercode.transcript import Transcript


def run(spec: RunSpec) -> None:
    keep_to(spec.problem.files + spec.solver.files)
    log = Path(spec.log)
    own_log = log.with_suffix(".own.csv")
    # A program left over from a killed workflow may still be writing, so each attempt has a name.
    own_draft = log.with_suffix(f".own-{os.urandom(4).hex()}.csv")
    own_files = log.with_suffix(".files")
    with storing(log):
        # The record is written last, and marks the run as finished.
        Path(spec.record).unlink(missing_ok=True)
        own_log.unlink(missing_ok=True)
        shutil.rmtree(own_files, ignore_errors=True)
    with replacing(log) as draft:
        writer = LogWriter(draft.absolute(), spec.problem)
        with evaluating(spec.problem, CACHE, cores=job_threads()) as (problem, evaluations):
            if evaluations:
                _check_black_box(problem, spec.eps_obj)
            context = RunContext(
                problem,
                spec.seed,
                writer,
                CACHE.absolute(),
                own_draft.absolute(),
                job_solves(),
                retry=spec.retry,
                noise=spec.noise,
                own_files=own_files,
                transcript=_transcript(spec.solver),
            )
            RunProgress(spec.record, evaluations, context.spent, spec.solver.budget(problem))
            record, trace = execute(spec.solver, context, spec.time_limit)
        check_unchanged()
        requests = RequestLog(own_draft)
        if own_draft.exists():
            try:
                record = _adopt(own_draft.replace(own_log), requests, draft, spec, record)
            except InputError as error:
                cause = f"its log cannot be used: {error}"
                if advises_layout(cause):  # Only a `logs` solver has those keys.
                    cause += ". A program's own log needs our names, and cumulative counts"
                failure = (
                    f"{record.failure}; {cause}"
                    if record.failure
                    else context.transcript.quoted(cause)
                )
                record, trace = (
                    replace(record, status="failed", failure=failure),
                    f"{trace}{cause}\n",
                )
        requests.path.unlink(missing_ok=True)
    keep_traceback(log, trace)
    keep_accident(log, Accident(record.crashed, record.accident))
    write_run(Path(spec.record), record)


def _transcript(solver: Solver) -> Transcript:
    """A note that a program may be waiting for us also goes to the terminal, by standard output.

    A program that writes its own log has no need to speak, so its note stays in the job's log.
    """
    if isinstance(solver, Program) and not solver.may_write_log:
        return Transcript(notes_to=(2, os.dup(1)))
    return Transcript()


def _check_black_box(box: Problem, eps_obj: float | None) -> None:
    from bilevel_referee.referee.referees import Referees  # A run on formulas is spared this.

    with closing(Referees(box, CACHE)) as referees:
        referees.check_black_box(eps_obj)


def _adopt(own_log: Path, requests: RequestLog, draft: Path, spec: RunSpec, record: Run) -> Run:
    """Copy the log that a program wrote itself into `draft`, as far as the budget goes."""
    # Most runs read no log, and these are slow to import.
    from bilevel_referee.logs.formats import own_log_text
    from bilevel_referee.logs.our_logs import read_our_log
    from bilevel_referee.logs.reader import parse_log
    from bilevel_referee.referee.refusals import check_setting
    from bilevel_referee.solvers.own_log import run_of_program

    log = parse_log(own_log_text(own_log, bool(record.failure)), spec.problem, str(own_log))
    if not log.rows:  # Then the claims that the program sent through the pipe stand.
        return replace(record, warnings=(*record.warnings, "the log that it wrote has no rows"))
    if not (record.spent.upper or record.spent.lower):
        check_setting(log.rows, spec.problem, spec.noise)
    record, rows = run_of_program(record, log, requests)
    if not any(row.answer for row in rows):
        # Its log names no answer, so the last one that it sent through the pipe stands.
        sent = [row for row in read_our_log(draft, spec.problem).rows if row.answer][-1:]
        rows += [replace(row, n_ul=record.spent.upper, n_ll=record.spent.lower) for row in sent]
    write = LogWriter(draft, spec.problem)
    for row in rows:
        write(row)
    return record
