"""From a wheel, from a git URL and with conda, in a new environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path
from zipfile import Path as ZipPath

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import quick
from support import BIN, LINE, ROOT, results, write


def call(*words, cwd=None):
    quick.leave_out("installs the package")
    # pip compiles nothing here, so each module's bytecode must be kept from its first use.
    unwanted = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in unwanted}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=environment, **output)
    assert not done.returncode, done.stdout
    return done.stdout.splitlines()


def needed_by(distribution, found):
    """Add to `found` the libraries of our own environment that it requires, directly or not."""
    for requirement in map(Requirement, distribution.requires or ()):
        name = canonicalize_name(requirement.name)
        if name not in found and (not requirement.marker or requirement.marker.evaluate()):
            for library in list(metadata.distributions(name=name))[:1]:
                found[name] = library
                needed_by(library, found)
    return found


def copy_dependencies(wheel, packages):
    """Copy in what the wheel requires, and nothing else. pip then checks it and adds any rest.

    `make install` had pip install these from the same pins. To unpack and compile them again would
    take most of a minute. Hard links would change the files' times, which stops other tests' jobs.
    """
    (information,) = (p for p in ZipPath(wheel).iterdir() if p.name.endswith(".dist-info"))
    for library in needed_by(metadata.PathDistribution(information), {}).values():
        names = {str(file) for file in library.files if file.parts[0] != ".."}
        for name in names | {cache_from_source(name) for name in names if name.endswith(".py")}:
            if (source := Path(library.locate_file(name))).exists():
                (packages / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(source, packages / name)


def installed_files(packages):
    """Ours, without bytecode and without pip's notes on where they came from."""
    return {
        path.relative_to(packages): path.read_bytes()
        for top in packages.glob("*bilevel_referee*")
        for path in top.rglob("*")
        if path.is_file() and path.suffix != ".pyc"
        if path.name not in ("RECORD", "direct_url.json")
    }


@pytest.mark.slow_install
def test_an_installed_package_does_the_main_job(tmp_path):
    copy = tmp_path / "checkout"
    unwanted = shutil.ignore_patterns(".venv*", ".git", ".snakemake", ".*_cache", "results")
    shutil.copytree(ROOT, copy, ignore=unwanted)
    shutil.copytree(ROOT / "results" / "published", copy / "results" / "published")
    call(BIN / "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=copy)
    (wheel,) = tmp_path.glob("*.whl")
    venv = tmp_path / "an environment"
    call(sys.executable, "-m", "venv", venv)
    (packages,) = venv.glob("lib/*/site-packages")
    call(venv / "bin" / "python", ROOT / "envs" / "before_pip.py")
    copy_dependencies(wheel, packages)
    pip = venv / "bin" / "python", "-m", "pip"
    install = *pip, "install", "--no-compile", "-c", ROOT / "envs" / "requirements.txt"
    call(*install, wheel)
    names = {each.name for each in metadata.distributions(path=[str(packages)])}
    assert "snakemake" in names and not {"pytest", "ruff", "mypy"} & names

    # A git URL gives the very same files, so one run serves for both.
    from_wheel = installed_files(packages)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        call(*git, *words, cwd=copy)
    call(*install, "--no-deps", "--force-reinstall", f"git+{copy.as_uri()}")
    from_git = installed_files(packages)
    assert from_git.keys() == from_wheel.keys()
    # WHEEL names the version of the builder, which pip chooses itself for a git URL.
    assert {path.name for path in from_git if from_git[path] != from_wheel[path]} <= {"WHEEL"}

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
    call(*words, "--report", "r.html", cwd=tmp_path / "my study")  # This needs Pygments.
    assert "data-profiles.svg" in (tmp_path / "my study" / "r.html").read_text()
    field = *words[:2], "examples/against-the-field.yaml", "--dry-run"
    assert "  Runs: 20" in call(*field, cwd=tmp_path / "my study")  # Only those of `mine`.
    assert (packages / "bilevel_referee/shipped/profiles/slurm/config.yaml").exists()


@pytest.mark.slow_install
def test_the_conda_environment_solves_on_conda_forge_and_does_the_main_job(tmp_path):
    if not (micromamba := shutil.which("micromamba")):
        pytest.skip("needs micromamba")
    # micromamba writes pip's part beside the file that it is given.
    listed, prefix = shutil.copy(ROOT / "envs" / "environment.yaml", tmp_path), tmp_path / "env"
    channel = "--override-channels", "--channel", "conda-forge"
    call(micromamba, "create", "--yes", "--quiet", "--prefix", prefix, *channel, "--file", listed)
    call(prefix / "bin" / "python", "-m", "pip", "install", "--no-deps", ROOT)
    config = {
        "instances": [LINE],
        "budget": {"upper": 4},
        "solvers": {name: {"lower": name} for name in ("cma-es", "cobyla", "ipopt")},
        "panels": {"exact": {"referees": ["scip"]}},
    }
    write(tmp_path, {"config.yaml": config})
    lines = call(prefix / "bin" / "bilevel-referee", "run", "config.yaml", cwd=tmp_path)
    assert lines[-1] == "Report: results/report.html"
    assert [run["status"] for run in results(tmp_path, "runs.csv")] == ["ok"] * 3
    assert "certified" in {row["verdict"] for row in results(tmp_path, "verdicts.csv")}
    shutil.rmtree(prefix)
