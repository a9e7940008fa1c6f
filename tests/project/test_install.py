"""From a wheel and from a git URL, in a new environment outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from support import BIN, ROOT, results


def call(*words, cwd=None):
    # pip compiles nothing here, so each module's bytecode must be kept from its first use.
    unwanted = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in unwanted}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=environment, **output)
    assert not done.returncode, done.stdout
    return done.stdout.splitlines()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_does_the_main_job(tmp_path, source):
    copy = tmp_path / "checkout"
    unwanted = shutil.ignore_patterns(".venv*", ".git", ".snakemake", ".*_cache", "results")
    shutil.copytree(ROOT, copy, ignore=unwanted)
    if source == "wheel":
        call(BIN / "hatchling", "build", "--target", "wheel", cwd=copy)
        (target,) = (copy / "dist").iterdir()
    else:
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
            call(*git, *words, cwd=copy)
        target = f"git+{copy.as_uri()}"
    venv = tmp_path / "an environment"
    call(sys.executable, "-m", "venv", venv)
    call(venv / "bin" / "python", ROOT / "envs" / "before_pip.py")
    pins = ROOT / "envs" / "requirements.txt"
    install = [venv / "bin" / "python", "-m", "pip", "install", "--no-compile", "-c", pins, target]
    if source == "wheel":
        call(*install)
        assert not {"pytest", "ruff", "mypy"} & {file.name for file in (venv / "bin").iterdir()}
    else:
        # The wheel's case shows that the dependencies install, so this one borrows ours.
        call(*install, "--no-deps")
        (packages,) = venv.glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(copy)
    call(venv / "bin" / "bilevel-referee", "init", "my study", cwd=tmp_path)
    fewer = "--config", "instances=[Mirrlees1999]"  # The tutorial's test runs the whole study.
    words = venv / "bin" / "bilevel-referee", "run", "config.yaml", *fewer
    lines = call(*words, cwd=tmp_path / "my study")
    assert len(lines) <= 60
    assert lines[-1] == "Report: results/report.html"
    runs = results(tmp_path / "my study", "runs.csv", "first")
    assert [run["status"] for run in runs] == ["ok"] * 3
    assert "mine" in (tmp_path / "my study" / "results" / "report.html").read_text()
    assert list(venv.glob("lib/*/site-packages/bilevel_referee/shipped/profiles/slurm/config.yaml"))
