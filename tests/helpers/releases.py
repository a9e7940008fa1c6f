"""The folders that earlier releases wrote, which are kept in tests/data/frozen."""

import compileall
import io
import os
import subprocess
import tarfile
from importlib.metadata import version

import pytest

from support import ROOT

RELEASES = {1: "2e494e0", 2: "1b8a57e", 3: "59297be"}
FROZEN = ROOT / "tests" / "data" / "frozen"


def frozen_archive(release):
    return FROZEN / f"numpy-{version('numpy')}" / f"release-{release}.tar.xz"


def unpack_frozen(release, folder, any_numpy=False):
    """Unpack the project as a release left it. Its packs hold under any NumPy, but not its runs."""
    archive = frozen_archive(release)
    if not archive.exists():
        if not any_numpy:
            # In CI a skip would go unseen.
            (pytest.fail if "CI" in os.environ else pytest.skip)(
                f"runs are filed under NumPy's version, and none was frozen with {version('numpy')}"
                ": install envs/requirements.txt, or run tests/data/frozen/freeze.py for a new pin"
            )
        archive = max(FROZEN.glob(f"*/{archive.name}"))
    _unpack(archive.read_bytes(), folder)


def check_out(commit, folder):
    """Unpack a commit, and give the environment in which Python and our commands run it.

    It needs the git history, so it is for freeze.py and the benchmarks, and not for tests.
    """
    _unpack(subprocess.check_output(["git", "archive", commit], cwd=ROOT), folder)
    compileall.compile_dir(folder / "workflow", quiet=1)
    return {**os.environ, "PYTHONPATH": str(folder / "workflow")}


def _unpack(content, folder):
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extraction_filter = lambda member, _: member  # It is our own.
        archive.extractall(folder)
