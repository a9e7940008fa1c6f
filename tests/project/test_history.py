"""Without the git history, the tests that need it are skipped with the reason. In CI they fail."""

import os
import shutil

import pytest
import yaml

from releases import git
from support import ROOT, command

NEEDS_HISTORY = "tests/project/test_upgrade.py::test_the_examples_of_release_2"


def pytest_in(folder, *words, status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "CI"} | variables
    options = {"cwd": folder, "env": environment, "status": status}
    return command("-rs", "-p", "no:cacheprovider", *words, program="pytest", **options).stdout


def with_todays_tests(folder):
    for name in ("tests", "workflow"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


@pytest.mark.slow
def test_a_source_archive_skips_them_but_not_in_ci(tmp_path):
    reason = "needs the git history, but this is no git clone"
    printed = pytest_in(with_todays_tests(tmp_path), NEEDS_HISTORY)
    assert reason in printed and "1 skipped" in printed
    printed = pytest_in(tmp_path, NEEDS_HISTORY, status=1, CI="true")
    assert reason in printed and "skipped" not in printed


def test_a_shallow_clone_skips_them(tmp_path):
    git("clone", "--quiet", "--depth", "1", "--no-checkout", ROOT.as_uri(), tmp_path)
    printed = pytest_in(with_todays_tests(tmp_path), NEEDS_HISTORY)
    assert "this clone is shallow" in printed and "1 skipped" in printed


def test_github_fetches_the_history():
    workflow = yaml.safe_load((ROOT / ".github" / "workflows" / "test.yml").read_text())
    steps = [step for job in workflow["jobs"].values() for step in job["steps"]]
    checkouts = [step for step in steps if step.get("uses", "").startswith("actions/checkout")]
    assert {step["with"]["fetch-depth"] for step in checkouts} == {0}
