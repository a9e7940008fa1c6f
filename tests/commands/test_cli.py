import inspect
import re
import sys

import pytest

import bilevel_referee
from bilevel_referee.commands.main import main
from support import HEADER, LINE, LOG_A, command, table, write

REFEREE = "referee", "log.csv", "--problem", LINE


@pytest.fixture
def call(in_an_empty_folder, monkeypatch, capfd):
    """Runs a command in this process, and gives its exit status, its output and its errors."""

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["bilevel-referee", *words])
        try:
            main()
        except SystemExit as ending:
            return ending.code, *capfd.readouterr()
        return 0, *capfd.readouterr()

    return call


def test_the_public_names():
    names = "InputError Problem compute_profiles compute_tables draw_profiles load_problem"
    names += " referee_log run_solver"
    assert bilevel_referee.__all__ == names.split()
    assert all(callable(getattr(bilevel_referee, name)) for name in names.split())


@pytest.mark.parametrize("name", [n for n in bilevel_referee.__all__ if n.islower()])
def test_a_public_function_documents_each_parameter(name):
    function = getattr(bilevel_referee, name)
    listed = re.findall(
        r"^    (\w+(?:, \w+)*): ", inspect.getdoc(function).split("Returns:")[0], re.M
    )
    assert ", ".join(listed).split(", ") == list(inspect.signature(function).parameters)


def test_version_help_and_problems(call, tmp_path):
    assert call("--version") == (0, f"bilevel-referee {bilevel_referee.__version__}\n", "")
    assert "--retry-failed" in call("run", "--help")[1]
    listing = call("problems")[1]
    assert (listing.count(" paper all\n"), listing.count(" all\n")) == (72, 171)
    assert "Zemkoho" in listing
    write(tmp_path, {"copy.yaml": call("problems", "Mirrlees1999")[1]})
    assert bilevel_referee.load_problem(tmp_path / "copy.yaml").F([2], [3]) == 4


def test_referee_prints_only_csv_on_standard_output(tmp_path):
    chatty = "import os\nprint('loading')\ndef solve(e, *_):\n os.write(1, b'solving')\n e([0.75])"
    write(tmp_path, {"log.csv": LOG_A + "5,5,4,70\nnan,0,5,80\n", "chatty.py": chatty})
    words = "--referee", "chatty.py:solve", "--referee", "ipopt", "--strategy", "reverse"
    done = command(*REFEREE, *words, cwd=tmp_path)
    assert [(row["row"], row["verdict"], row["kept"]) for row in table(done.stdout)] == [
        ("1", "unchallenged", "true"),
        ("2", "upheld", "true"),
        ("3", "revoked", "false"),
        ("4", "unclaimed", "false"),
        ("5", "infeasible", "false"),
    ]
    assert "5 rows" in done.stderr


def test_a_referee_that_only_returns_its_answer_is_told_so(call, tmp_path):
    write(tmp_path, {"log.csv": LOG_A, "lazy.py": "def solve(*_):\n    return [0.75]"})
    rows = table(call(*REFEREE, "--referee", "lazy.py:solve")[1])
    assert [row["verdict"] for row in rows] == ["inconclusive"] * 3
    assert "a return value is ignored" in rows[0]["note"]


def test_long_work_shows_progress(call, tmp_path):
    slow = "import time\ndef solve(*_):\n    time.sleep(0.6)"
    write(tmp_path, {"log.csv": LOG_A, "slow.py": slow})
    assert "/3" in call(*REFEREE, "--referee", "slow.py:solve", "--eps-obj", "0")[2]


@pytest.mark.parametrize(
    ("log", "words", "message"),
    [
        (HEADER + "1,0,1\n", [], "log.csv, row 1 (line 2): is cut short"),
        (LOG_A, ["--strategy", "revers"], "did you mean 'reverse'"),
        (LOG_A, ["--eps-obj", "nan"], "eps_obj must be"),
        (LOG_A, ["--eps-obj", "-1e-3"], "eps_obj must be"),
        (LOG_A, ["--eps-feas", "-1"], "eps_feas must be"),
        (LOG_A, ["--eps-feas", "-1e-3"], "eps_feas must be"),
        (LOG_A, ["--problem", "none.yaml"], "none.yaml: cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(call, tmp_path, log, words, message):
    write(tmp_path, {"log.csv": log})
    status, printed, said = call(*REFEREE, "--referee", "cs", *words)
    assert message in said
    assert (status, printed, said.count("\n")) == (2, "", 1)


def test_init_overwrites_nothing(tmp_path):
    write(tmp_path, {"my_solver.py": "mine"})
    assert "exists already" in command("init", tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
