"""Earlier commits of this project, run from its git history in today's environment.

The folders that the releases wrote are kept in tests/data/frozen, and need no history.
"""

import compileall
import fcntl
import io
import os
import shutil
import subprocess
import tarfile
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec

import pytest

import quick
from support import ROOT

RELEASE_1 = "2e494e0"
RELEASE_2 = "1b8a57e"
RELEASES = {1: RELEASE_1, 2: RELEASE_2, 3: "59297be"}
FROZEN = ROOT / "tests" / "data" / "frozen"
# Earlier commits can have Ipopt from cyipopt alone, which Python 3.14 lacks.
HAS_CYIPOPT = find_spec("cyipopt") is not None
needs_cyipopt = pytest.mark.skipif(not HAS_CYIPOPT, reason="release 1 needs cyipopt")


@cache
def _why_no_history():
    def ask(*words):
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True)

    if not (ROOT / ".git").exists():
        return "this is no git clone"
    if not shutil.which("git"):
        return "git is not installed"
    if ask("rev-parse", "--is-shallow-repository").stdout.strip() == "true":
        return "this clone is shallow: run `git fetch --unshallow`"
    return ask("cat-file", "-e", RELEASE_2).stderr.strip()


def _cannot_run(reason):
    """Skip the test. In CI fail it, since a skip would go unseen."""
    (pytest.fail if "CI" in os.environ else pytest.skip)(reason)


def git(*words):
    quick.leave_out("uses the git history")
    if why := _why_no_history():
        _cannot_run(f"needs the git history, but {why}")
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    return done.stdout


def check_out(commit, folder):
    """Unpack a commit, and give the environment in which Python and our commands run it."""
    _unpack(git("archive", commit), folder)
    compileall.compile_dir(folder / "workflow", quiet=1)
    return _environment(folder)


def check_out_once(commit, shared):
    """As `check_out`, but all processes that name the folder `shared` use one copy."""
    name = git("rev-parse", "--short", commit).decode().strip()
    folder, finished = shared / f"commit-{name}", shared / f"commit-{name}.finished"
    with (shared / f"commit-{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            check_out(commit, folder)
            finished.touch()
    return _environment(folder)


def _environment(folder):
    return {**os.environ, "PYTHONPATH": str(folder / "workflow")}


def _unpack(content, folder):
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extraction_filter = lambda member, _: member  # It is our own.
        archive.extractall(folder)


def frozen_archive(release):
    return FROZEN / f"numpy-{version('numpy')}" / f"release-{release}.tar.xz"


def unpack_frozen(release, folder, any_numpy=False):
    """Unpack the project as a release left it. Its packs hold under any NumPy, but not its runs."""
    archive = frozen_archive(release)
    if not archive.exists():
        if not any_numpy:
            _cannot_run(
                f"runs are filed under NumPy's version, and none was frozen with {version('numpy')}"
                ": install envs/requirements.txt, or run tests/data/frozen/freeze.py for a new pin"
            )
        archive = max(FROZEN.glob(f"*/{archive.name}"))
    _unpack(archive.read_bytes(), folder)
