"""A command that tests/helpers/forks.py starts does what one with a start of its own does."""

import os

import pytest

from support import command, write

SNAKEFILE = "import os, sys\nprint(os.getcwd(), sys.argv, sys.path, sys.flags)\nsys.exit(3)\n"


def test_it_has_the_same_folder_words_path_streams_and_status(tmp_path):
    write(tmp_path, {"Snakefile": SNAKEFILE})
    forked, fresh = (
        command("-c1", "a b", program="snakemake", cwd=tmp_path, status=3, env=environment)
        for environment in (None, os.environ)
    )
    assert str(tmp_path) in forked.stdout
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
