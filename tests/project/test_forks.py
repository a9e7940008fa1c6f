"""A command that tests/helpers/forks.py starts does what one with a start of its own does."""

import os

import pytest

from support import command, write

SNAKEFILE = """\
import os, sys, bilevel_referee
print(bilevel_referee.__file__, os.getcwd(), sys.argv, sys.path, sys.flags, os.getenv("PYTHONPATH"))
sys.exit(3)
"""


@pytest.mark.parametrize("has_other_code", [False, True])
def test_it_has_the_same_code_folder_words_path_streams_and_status(tmp_path, has_other_code):
    write(tmp_path, {"Snakefile": SNAKEFILE, "other/bilevel_referee/__init__.py": ""})
    env = os.environ | {"PYTHONPATH": str(tmp_path / "other")} if has_other_code else None
    forked, fresh = (
        command("-c1", "a b", program="snakemake", cwd=tmp_path, status=3, env=env, fresh=fresh)
        for fresh in (False, True)
    )
    assert str(tmp_path) in forked.stdout
    assert (f"{tmp_path}/other/bilevel_referee" in forked.stdout) == has_other_code
    assert (forked.stdout, forked.stderr) == (fresh.stdout, fresh.stderr)


def test_one_command_and_the_next_hash_differently(tmp_path):
    if "PYTHONHASHSEED" in os.environ:
        pytest.skip("PYTHONHASHSEED is set")
    write(tmp_path, {"Snakefile": "print(hash('a'))\n"})
    first, second = (command("-l", program="snakemake", cwd=tmp_path).stdout for _ in range(2))
    assert first != second


def test_a_changed_environment_reaches_the_command(tmp_path, monkeypatch):
    monkeypatch.setenv("GREETING", "hello")
    write(tmp_path, {"Snakefile": "import os\nprint(os.environ['GREETING'])\n"})
    assert "hello" in command("-l", program="snakemake", cwd=tmp_path).stdout
