"""What a program may send, and what is quoted when it fails."""

import random
from pathlib import Path

import pytest

from bilevel_referee import load_problem
from bilevel_referee.solvers.requests import Request, read_request
from bilevel_referee.usercode.isolation import Crash
from scoring import do
from support import LINE, black_box, results, run_program, write

SMD1 = load_problem("SMD1")  # It has 2 + 3 variables.


def shell(text, folder, **settings):
    write(folder, {"solve.sh": text})
    return run_program("sh solve.sh {log}", folder, **settings)


@pytest.mark.parametrize(
    "form",
    [
        "{} {} {} {} {}",
        "[{}, {}] [{}, {}, {}]",
        "[{};{}][{} {} {}]",
        "[{}, {}, {}, {}, {}]",
        "Float64[{}, {}] Any[{}, {}, {}]",
        "({}, {}), ({}, {}, {})",
        "{},{},{},{},{}",
        "array([{}, {}]) c({}, {}, {})",
        "[[{}, {}], [{}, {}, {}]]",
    ],
)
def test_a_point_is_read_to_the_last_bit_however_its_vectors_are_printed(form):
    rng = random.Random(0)
    for word in ("upper", "lower", "claim", "claim answer") * 5:
        point = tuple(rng.uniform(-1, 1) * 10.0 ** rng.randint(-30, 30) for _ in range(5))
        request = read_request(f"{word} {form.format(*point)}", SMD1)
        assert request == Request(word, point[:2], point[2:])


@pytest.mark.parametrize(
    "line",
    [
        *("lower level done", "lower [-5.0, -5.0, -1.5]", "lowest 1 2 3 4 5", "lower: 1 2 3 4 5"),
        *("problem SMD1", "problem []", "problem box 1", "claims 1 2 3 4 5", "upper (none)"),
        "lower 0,5 0,5 0,5 0,5 0,5",
    ],
)
def test_other_lines_are_the_programs_own(line):
    assert read_request(line, SMD1) is None


def test_y_before_x_is_refused_where_the_brackets_show_it():
    with pytest.raises(Crash, match="with 3 numbers for x, not 2"):
        read_request("lower [1, 2, 3] [4, 5]", SMD1)


@pytest.mark.parametrize(
    ("ending", "cause", "last", "time_limit"),
    [
        ("exit 3", "the program exited with status 3", "lower 0 3", 60),
        ("kill -SEGV $$", "the program was killed by signal 11", "lower 0 3", 60),
        ("true", "the program neither sent a `claim` nor wrote a log", "lower 0 3", 60),
        ("echo lower 1; sleep 99", "the program sent 'lower' with 1 numbers", "lower 1", 60),
        ("sleep 99 & exit 1", "the program exited with status 1", "lower 0 3", 60),
        ("sleep 99", "passed its time limit of 1 s", "lower 0 3", 1),
    ],
)
def test_every_failure_quotes_the_dialogue(tmp_path, capfd, ending, cause, last, time_limit):
    start = "echo Starting; echo lower 0 3; read a; echo 'no licence' >&2\n"
    run, _, trace = shell(start + ending, tmp_path, time_limit=time_limit)
    assert run.failure.startswith(cause)
    assert run.failure.endswith(
        f"The end of its stderr: 'no licence'. Its last request: '{last}'. Our last answer: '4.0'. "
        "The last line that we passed over: 'Starting'"
    )
    assert trace.startswith("no licence\n")
    assert {"Starting", "no licence"} <= set(capfd.readouterr().err.splitlines())


def test_the_cause_is_found_above_a_long_list_of_calls(tmp_path):
    text = r"""seq 100000 >&2; printf '\033[91mERROR: \033[0mno method\nStacktrace:\n' >&2
        for n in 1 2 3 4 5; do echo " [$n] call" >&2; done; exit 1"""
    run, _, trace = shell(text, tmp_path)
    assert run.failure.endswith("stderr: 'ERROR: no method … [3] call / [4] call / [5] call'")
    assert "100000\nERROR: no method\nStacktrace:\n [1] call" in trace


@pytest.mark.usefixtures("in_an_empty_folder")
def test_a_log_that_cannot_be_read_is_quoted_so_too():
    solver = {"command": ["sh", "-c", "echo 'disk quota' >&2; echo nonsense > {log}"]}
    do({"instances": [LINE], "solvers": {"A": solver}}, "run_solver")
    failure = results(Path(), "runs.csv")[0]["failure"]
    assert failure.startswith("its log cannot be used")
    assert failure.endswith("The end of its stderr: 'disk quota'")


def test_one_that_never_reads_our_answers_does_not_hold_us(tmp_path):
    """Its 6,000 answers of 20 bytes are more than a pipe holds, and so are its requests."""
    perl = 'print "lower 0.123456789 0.$_\\n" for 100000..105999; print "claim 1 0\\n"'
    run, rows, _ = run_program(["perl", "-e", perl], tmp_path, budget=(10, 1000))
    assert (run.failure, rows[0].n_ll) == ("", 6000)


def test_a_launcher_is_waited_for_until_its_solver_ends(tmp_path):
    assert shell('(sleep 0.7; touch "$1") &', tmp_path)[0].failure == ""


@pytest.mark.parametrize("given", ["arguments", "file", "lines"])
@pytest.mark.parametrize(("ending", "cause"), [("exit 2", "status 2"), ("sleep 99", "time limit")])
def test_a_black_box_that_fails_is_quoted_too(tmp_path, given, ending, cause):
    box = {"name": "box", "command": "sh box.sh", "input": given, "x0": [1], "y0": [2]}
    box |= {"time_limit": 1}
    write(tmp_path, {"box.sh": f"echo 'no mesh' >&2; read a; {ending}"})
    said = black_box(box, tmp_path).lower((1.0,), (2.0,)).cause
    assert cause in said
    assert "The end of its stderr: 'no mesh'" in said
