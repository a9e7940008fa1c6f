"""Pack what a reader needs to check and redraw a study."""

import hashlib
import json
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from bilevel_referee.external.logs import log_to_pack
from bilevel_referee.external.pack_file import MANIFEST, TABLES, log_file, problem_file
from bilevel_referee.files.writing import replacing, to_json
from bilevel_referee.jobs.specs import NamedRun, RunSpec
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.tables.study_record import START_TABLE

_README = """\
The results of one bilevel-referee study. To check its verdicts and redraw its figures:

    bilevel-referee redraw THIS.zip FOLDER

study.json has the resolved configuration, fingerprints and versions. verdicts.csv has each claim
with its witness. problems/ has the formulas, numbered as the instances in study.json; black boxes
are left out. logs/N.csv is the log of row N of runs.csv.

To compare with one of its solvers, list it in a study of your own:

    solvers:
      theirs: {pack: THIS.zip, solver: ITS_NAME}
"""


def pack(folder: Path, problems: Sequence[Problem], runs: Sequence[Sequence[NamedRun]]) -> None:
    """`problems` are in the order of study.json. `runs` has those on each, as in runs.csv."""
    checksums = {}
    with replacing(folder / "pack.zip") as draft, zipfile.ZipFile(draft, "w") as archive:

        def add(name: str, content: bytes) -> None:
            # A ZipInfo of our own has a fixed date.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
            checksums[name] = hashlib.sha256(content).hexdigest()

        for name, content in _contents(folder, problems, runs):
            add(name, content)
        add(MANIFEST, to_json({"sha256": checksums}))


def _contents(
    folder: Path, problems: Sequence[Problem], runs: Sequence[Sequence[NamedRun]]
) -> Iterator[tuple[str, bytes]]:
    yield "README.txt", _README.encode()
    yield from ((name, (folder / name).read_bytes()) for name in (*TABLES, START_TABLE))
    for number, problem in enumerate(problems, 1):
        if isinstance(problem, FormulaProblem):
            text = f"# {json.dumps(problem.name)}\n{problem_text(problem)}"
            yield problem_file(number), text.encode()
    in_order = ((problem, run) for problem, own in zip(problems, runs) for run in own)
    for number, (problem, run) in enumerate(in_order, 1):
        if isinstance(run.source, RunSpec):
            yield log_file(number), Path(run.source.log).read_bytes()
        elif (content := log_to_pack(run.source, problem)) is not None:
            yield log_file(number), content
