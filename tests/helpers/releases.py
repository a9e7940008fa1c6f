"""The folders that earlier releases wrote, which are kept in tests/data/frozen."""

import compileall
import io
import os
import shlex
import subprocess
import sys
import tarfile
import tomllib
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
    """Unpack a commit, and give a script that stands for its command `bilevel-referee`.

    It needs the git history, so it is for freeze.py and the benchmarks, and not for tests.
    """
    _unpack(subprocess.check_output(["git", "archive", commit], cwd=ROOT), folder)
    compileall.compile_dir(folder / "workflow", quiet=1)
    scripts = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["scripts"]
    module, function = scripts["bilevel-referee"].split(":")
    python = [sys.executable, "-P", "-c", f"from {module} import {function}; {function}()"]
    words = shlex.join(["env", f"PYTHONPATH={folder / 'workflow'}", *python])
    (script := folder / "bilevel-referee").write_text(f'#!/bin/sh\nexec {words} "$@"\n')
    script.chmod(0o755)
    return script


def _unpack(content, folder):
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        archive.extraction_filter = lambda member, _: member  # It is our own.
        archive.extractall(folder)
