"""Read a log made elsewhere, if it is still what was planned."""

from dataclasses import dataclass, replace
from pathlib import Path

from bilevel_referee.errors import ChangedError
from bilevel_referee.files.fingerprint import bytes_digest
from bilevel_referee.files.text import read_bytes
from bilevel_referee.logs.claims import read_claims
from bilevel_referee.logs.formats import MAX_BYTES, text_of
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.our_logs import parse_our_log
from bilevel_referee.logs.reader import table_in
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.logs.runs import NoSuchRun, Runs, RunSelector
from bilevel_referee.logs.writer import log_text
from bilevel_referee.problems.problem import Problem
from bilevel_referee.scoring.public.values import printable
from bilevel_referee.solvers.own_log import run_of_log
from bilevel_referee.solvers.run import MISSING, Evaluations, Run
from bilevel_referee.usercode.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class ExternalLog:
    """A run made elsewhere. `log` is its path as configured, and `file` None if it is missing.

    Rows past the `budget` get a warning, and with `cut` they are left out.
    If `file` is a pack, the log is its `member`, whose digest `file` has, and `run` is what the
    pack says of the run. With `is_ours` we wrote that member, and did not copy a user's file.
    If the file holds several runs, `selector` picks this one, and with `may_be_missing` it is no
    error if it is not among them.
    """

    log: str
    file: Snapshot | None
    budget: Evaluations | None = None
    cut: bool = False
    member: str = ""
    run: Run | None = None
    is_ours: bool = False
    layout: Layout = AS_WRITTEN
    selector: RunSelector | None = None
    may_be_missing: bool = False


# The files of several runs that were read last, oldest first.
_kept: dict[tuple[Snapshot, Layout, tuple[int, int]], Runs] = {}
_MOST_KEPT = 4


def external_run(source: ExternalLog, problem: Problem) -> tuple[Run, list[Row]]:
    if source.file is None:
        return MISSING, []
    try:
        log = _log(source, source.file, problem)
    except NoSuchRun as error:
        if source.may_be_missing:
            return replace(MISSING, failure=error.cause), []
        raise
    return run_of_log(log, source.budget, source.cut, source.run)


def log_to_pack(source: ExternalLog, problem: Problem) -> str | None:
    """This run's rows in our own columns, or None if it has no log."""
    if source.file is None:
        return None
    try:
        return log_text(_log(source, source.file, problem).rows, problem)
    except NoSuchRun:
        return None


def _log(source: ExternalLog, file: Snapshot, problem: Problem) -> Log:
    if not source.member:
        table = _runs_in(file, source.layout, problem).pick(problem.name, source.selector)
        return read_claims(table, problem, source.layout.per_row)
    path, content = Path(file.path, source.member), _content(file, source.member)
    if source.is_ours:
        return parse_our_log(content, problem, str(path))
    # A message may quote a cell, and a pack's cells are a stranger's.
    text = printable(text_of(content, path))
    table = table_in(text, str(path), AS_WRITTEN, problem.n_x, problem.n_y)
    # It is one run, whatever a column `seed` or `instance` holds.
    return read_claims(table, problem, per_row=False)


def _runs_in(file: Snapshot, layout: Layout, problem: Problem) -> Runs:
    """One file may hold thousands of runs, and is not to be read again for each.

    A file of one run is not kept, since its cells would hold memory while it is refereed.
    """
    sizes = (problem.n_x, problem.n_y) if layout.columns else (0, 0)
    key = file, layout, sizes
    runs = _kept.pop(key, None)
    if runs is None:
        text = text_of(_content(file, ""), Path(file.path))
        runs = Runs(table_in(text, file.path, layout, *sizes))
    if runs.are_several:
        _kept[key] = runs
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return runs


def _content(file: Snapshot, member: str) -> bytes:
    if member:
        from bilevel_referee.pipeline.external.pack_file import open_pack  # Most jobs need none.

        with open_pack(Path(file.path)) as pack:
            content = pack.read(member)
    else:
        content = read_bytes(Path(file.path), MAX_BYTES)
    if bytes_digest(content) != file.digest:
        raise ChangedError(file.path)
    return content
