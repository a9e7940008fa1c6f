"""The oldest Snakemake that pyproject.toml allows passes the tests of the scheduling."""

import os
import re
import subprocess
import sys

import pytest

from support import ROOT

TESTS = ["test_snakemake_options.py", "test_other_workflows.py", "test_terminal.py", "test_plan.py"]


@pytest.mark.slow_install
def test_the_oldest_snakemake(tmp_path):
    oldest = re.search(r'"snakemake>=([\d.]+)', (ROOT / "pyproject.toml").read_text())[1]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path]
    # Of its dependencies, later ones have dropped only these.
    subprocess.run([*install, f"snakemake=={oldest}.0", "appdirs", "docutils"], check=True)
    folders = filter(None, (str(tmp_path), os.environ.get("PYTHONPATH")))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}

    def python(*words):
        line = [sys.executable, "-m", *words]
        done = subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, text=True)
        assert not done.returncode, done.stdout[-5000:] + done.stderr[-2000:]
        return done.stdout

    assert python("snakemake", "--version").strip() == f"{oldest}.0"
    python("pytest", "--quiet", *(f"tests/pipeline/{name}" for name in TESTS))
