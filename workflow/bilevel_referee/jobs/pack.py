"""Pack what a reader needs to check and redraw a study, and unpack it again."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from bilevel_referee.errors import InputError
from bilevel_referee.files.writing import read_json, replacing, to_json, write_file
from bilevel_referee.jobs.refereeing import planned_log
from bilevel_referee.jobs.specs import NamedRun, RunSpec
from bilevel_referee.problems.formula_problem import FormulaProblem
from bilevel_referee.problems.problem import Problem
from bilevel_referee.problems.problem_file import problem_text

TABLES = ("study.json", "lambda.csv", "verdicts.csv", "runs.csv", "cost.csv", "solved.csv")
MAX_BYTES = 20_000_000_000

_MANIFEST = "manifest.json"
_README = """\
The results of one bilevel-referee study. To check its verdicts and redraw its figures:

    bilevel-referee redraw THIS.zip FOLDER

study.json has the resolved configuration, fingerprints and versions. verdicts.csv has each claim
with its witness. problems/ has the formulas, numbered as the instances in study.json; black boxes
are left out. logs/N.csv is the log of row N of runs.csv.
"""


def problem_file(number: int) -> str:
    return f"problems/{number}.yaml"


def pack(folder: Path, problems: Sequence[Problem], runs: Sequence[NamedRun]) -> None:
    """`problems` are in the order of study.json, and `runs` in that of runs.csv."""
    checksums = {}
    with replacing(folder / "pack.zip") as draft, zipfile.ZipFile(draft, "w") as archive:

        def add(name: str, content: bytes) -> None:
            # A ZipInfo of our own has a fixed date.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
            checksums[name] = hashlib.sha256(content).hexdigest()

        for name, content in _contents(folder, problems, runs):
            add(name, content)
        add(_MANIFEST, to_json({"sha256": checksums}))


def _contents(
    folder: Path, problems: Sequence[Problem], runs: Sequence[NamedRun]
) -> Iterator[tuple[str, bytes]]:
    yield "README.txt", _README.encode()
    yield from ((name, (folder / name).read_bytes()) for name in TABLES)
    for number, problem in enumerate(problems, 1):
        if isinstance(problem, FormulaProblem):
            text = f"# {json.dumps(problem.name)}\n{problem_text(problem)}"
            yield problem_file(number), text.encode()
    for number, run in enumerate(runs, 1):
        if isinstance(run.source, RunSpec):
            yield f"logs/{number}.csv", Path(run.source.log).read_bytes()
        elif run.source.file:
            yield f"logs/{number}.csv", planned_log(run.source.file)


def unpack(path: Path, folder: Path) -> None:
    """Into a folder that is new or empty. Every file must be the one that the manifest lists."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is not an empty folder")
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            for name in {*TABLES, _MANIFEST} - set(names):
                raise InputError(f"{path}: is not a whole pack: it has no {name}")
            if sum(info.file_size for info in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: unpacks to more than {MAX_BYTES / 1e9:g} GB")
            write_file(folder / _MANIFEST, archive.read(_MANIFEST))
            for name, checksum in read_json(folder / _MANIFEST)["sha256"].items():
                if name.startswith("/") or ".." in PurePosixPath(name).parts:
                    raise InputError(f"{path}: the name {name} leads out of the folder")
                content = archive.read(name)
                if hashlib.sha256(content).hexdigest() != checksum:
                    raise InputError(f"{path}: {name} has changed since it was packed")
                write_file(folder / name, content)
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot be read as a pack: {error}") from None
