"""Earlier commits of this project, run from its git history in today's environment."""

import compileall
import io
import os
import subprocess
import tarfile
from importlib.util import find_spec

import pytest

from support import ROOT

RELEASE_1 = "2e494e0"
# Earlier commits can have Ipopt from cyipopt alone, which Python 3.14 lacks.
HAS_CYIPOPT = find_spec("cyipopt") is not None
needs_cyipopt = pytest.mark.skipif(not HAS_CYIPOPT, reason="release 1 needs cyipopt")


def git(*words):
    done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
    assert not done.returncode, f"This needs the whole git history: {done.stderr.decode()}"
    return done.stdout


def check_out(commit, folder):
    """Unpack a commit, and give the environment in which Python and our commands run it."""
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as archive:
        archive.extraction_filter = lambda member, _: member  # It is our own.
        archive.extractall(folder)
    compileall.compile_dir(folder / "workflow", quiet=1)
    return {**os.environ, "PYTHONPATH": str(folder / "workflow")}
