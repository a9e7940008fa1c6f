"""Read a log made elsewhere, if it is still what was planned."""

from dataclasses import dataclass, replace
from pathlib import Path

from bilevel_referee.errors import ChangedError
from bilevel_referee.files.fingerprint import bytes_digest
from bilevel_referee.files.text import read_bytes
from bilevel_referee.logs.formats import MAX_BYTES, text_of
from bilevel_referee.logs.layout import AS_WRITTEN, Layout
from bilevel_referee.logs.reader import LogFile
from bilevel_referee.logs.row import Row
from bilevel_referee.logs.runs import NoSuchRun, Wanted
from bilevel_referee.logs.writer import log_text
from bilevel_referee.pipeline.external.pack_file import open_pack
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
    pack says of the run. If the file holds several runs, `wanted` picks this one, and with
    `may_be_missing` it is no error if it is not among them.
    """

    log: str
    file: Snapshot | None
    budget: Evaluations | None = None
    cut: bool = False
    member: str = ""
    run: Run | None = None
    layout: Layout = AS_WRITTEN
    wanted: Wanted | None = None
    may_be_missing: bool = False


# The files of several runs that were read last, oldest first.
_kept: dict[tuple[Snapshot, str, Layout, tuple[int, int]], LogFile] = {}
_MOST_KEPT = 4


def external_run(source: ExternalLog, problem: Problem) -> tuple[Run, list[Row]]:
    if source.file is None:
        return MISSING, []
    try:
        log = _log_file(source, problem).log(problem, source.wanted)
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
        return log_text(_log_file(source, problem).log(problem, source.wanted).rows, problem)
    except NoSuchRun:
        return None


def _log_file(source: ExternalLog, problem: Problem) -> LogFile:
    """One file may hold thousands of runs, and is not to be read again for each.

    A file of one run is not kept, since its cells would hold memory while it is refereed.
    """
    assert source.file
    sizes = (problem.n_x, problem.n_y) if source.layout.columns else (0, 0)
    key = source.file, source.member, source.layout, sizes
    file = _kept.pop(key, None) or _read(*key)
    if file.has_several_runs:
        _kept[key] = file
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return file


def _read(file: Snapshot, member: str, layout: Layout, sizes: tuple[int, int]) -> LogFile:
    path = Path(file.path, member)
    text = text_of(_content(file, member), path)
    # A message may quote a cell, and a pack's cells are a stranger's.
    return LogFile(printable(text) if member else text, str(path), layout, *sizes)


def _content(file: Snapshot, member: str) -> bytes:
    if member:
        with open_pack(Path(file.path)) as pack:
            content = pack.read(member)
    else:
        content = read_bytes(Path(file.path), MAX_BYTES)
    if bytes_digest(content) != file.digest:
        raise ChangedError(file.path)
    return content
