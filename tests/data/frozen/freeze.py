"""Run `project/` with each release, and keep the folder that it leaves as an archive.

    PYTHONPATH=tests/helpers python tests/data/frozen/freeze.py

Runs and solves are filed under the version of NumPy, so there is a set of archives for each pinned
version. Run this when a pin changes, in an environment that has it. It needs the git history.
An archive that exists is left alone.

The project's solvers note each solve in solves.txt, and its black boxes each call in calls.txt.
Those are in the working folder, or in the one that the variable NOTES_FOLDER names.
"""

import io
import shutil
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

from releases import FROZEN, RELEASES, check_out, frozen_archive
from support import ROOT, command

TARGETS = {
    "config.yaml": ["formulas/pack.zip", "audit/audit.csv"],
    "boxes.yaml": ["boxes/pack.zip"],
}
# No later run reads these, and they name the machine's folders.
LEFT_OUT = ["__pycache__", ".snakemake/log", "results/job-logs", "results/plan/*.sqlite"]


def freeze(commit: str, archive: Path, scratch: Path) -> None:
    script = check_out(commit, scratch / "release")
    folder = shutil.copytree(FROZEN / "project", scratch / "project")
    for config, targets in TARGETS.items():
        paths = (f"results/studies/{target}" for target in targets)
        command("run", config, *paths, "--cores", 1, cwd=folder, program=script, fresh=True)
    private = [str(place).encode() for place in (scratch, sys.prefix, sys.base_prefix, ROOT)]
    with tarfile.open(archive, "x:xz") as out:
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder)
            is_left_out = any(p.match(each) for p in (name, *name.parents) for each in LEFT_OUT)
            if path.is_file() and not is_left_out:
                content = without(private, path)
                member = tarfile.TarInfo(name.as_posix())
                member.size, member.mtime = len(content), path.stat().st_mtime
                out.addfile(member, io.BytesIO(content))


def without(folders: list[bytes], path: Path) -> bytes:
    """A file's content. Tracebacks and Snakemake's records name folders, which become `/moved`."""
    content = path.read_bytes()
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as pack:
            members = b"".join(map(pack.read, pack.namelist()))
        assert not any(folder in members for folder in folders), path
        return content
    for folder in folders:
        content = content.replace(folder, b"/moved")
    return content


if __name__ == "__main__":
    for number, commit in RELEASES.items():
        if not (archive := frozen_archive(number)).exists():
            archive.parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory() as scratch:
                freeze(commit, archive, Path(scratch).resolve())
