"""Pack what a reader needs to check and redraw a study."""

import hashlib
import io
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from bilevel_referee.errors import located
from bilevel_referee.files.writing import replacing, to_json
from bilevel_referee.pipeline.external.logs import log_to_pack
from bilevel_referee.pipeline.external.pack_file import (
    MANIFEST,
    README,
    RECORD,
    check_sizes,
    log_file,
    most_unpacked,
    problem_file,
    public_problem,
)
from bilevel_referee.pipeline.specs import NamedRun, RunSpec
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.scoring.public.columns import TABLES, copy_table
from bilevel_referee.scoring.public.record import read_public_record

_README = """\
The results of one bilevel-referee study. To check its verdicts and redraw its figures:

    bilevel-referee redraw THIS.zip FOLDER

study.json has the public settings, fingerprints and versions. verdicts.csv has each claim
with its witness. problems/ has the formulas, numbered as the instances in study.json; black boxes
are left out. logs/N.csv is the log of row N of runs.csv.

To compare with one of its solvers, list it in a study of your own:

    solvers:
      theirs: {pack: THIS.zip, solver: ITS_NAME}
"""


def pack(folder: Path, problems: Sequence[Problem], runs: Sequence[Sequence[NamedRun]]) -> None:
    """`problems` are in the order of study.json. `runs` has those on each, as in runs.csv."""
    with replacing(folder / "pack.zip") as draft:
        members = _write(draft, _contents(folder, problems, runs), zipfile.ZIP_DEFLATED)
        if sum(member.file_size for member in members) > most_unpacked(draft.stat().st_size):
            members = _write(draft, _contents(folder, problems, runs), zipfile.ZIP_STORED)
        with located(f"{folder / 'pack.zip'} would be refused"):
            check_sizes(members, draft.stat().st_size)


def _write(path: Path, contents: Iterator[tuple[str, bytes]], method: int) -> list[zipfile.ZipInfo]:
    checksums = {}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents:
            # A ZipInfo of our own has a fixed date.
            archive.writestr(zipfile.ZipInfo(name), content, method)
            checksums[name] = hashlib.sha256(content).hexdigest()
        archive.writestr(zipfile.ZipInfo(MANIFEST), to_json({"sha256": checksums}), method)
        return archive.infolist()


def _contents(
    folder: Path, problems: Sequence[Problem], runs: Sequence[Sequence[NamedRun]]
) -> Iterator[tuple[str, bytes]]:
    yield README, _README.encode()
    record = read_public_record(folder / RECORD)
    yield RECORD, to_json(record)
    for name, columns in TABLES.items():
        target = io.TextIOWrapper(buffer := io.BytesIO(), "utf-8", newline="", write_through=True)
        with (folder / name).open(encoding="utf-8", newline="") as source:
            copy_table(source, target, columns, record, str(folder / name))
        yield name, buffer.getvalue()
    for number, problem in enumerate(problems, 1):
        if isinstance(problem, FormulaProblem):
            yield problem_file(number), public_problem(problem, problem.name).encode()
    in_order = ((problem, run) for problem, own in zip(problems, runs) for run in own)
    for number, (problem, run) in enumerate(in_order, 1):
        if isinstance(run.source, RunSpec):  # We wrote this log, even if a program had its own.
            yield log_file(number), Path(run.source.log).read_bytes()
        elif (text := log_to_pack(run.source, problem)) is not None:
            yield log_file(number), text.encode()
