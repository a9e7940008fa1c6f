"""Black boxes as people have them: each way to take a point, private folders and strict bounds."""

import sys
from contextlib import closing, nullcontext

import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.cache.evaluations import evaluating
from bilevel_referee.commands.check.black_boxes import try_black_box
from bilevel_referee.files.document import read_document
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.pipeline.study.instances import _black_box
from bilevel_referee.problems.problem import Crashed
from support import black_box, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def box(folder, command, files=None, **keys):
    write(folder, files or {})
    entry = {"name": "box", "command": command, "x0": [0], "y0": [0], "time_limit": 5, **keys}
    return closing(_black_box(entry, folder))


def evaluate(problem, folder):
    with evaluating(problem, folder / "results") as (checked, _):
        for y in (1, 2, 3):
            checked.f([0], [y])


@pytest.mark.parametrize(
    ("given", "one", "each"),
    [
        ("arguments", 'level=$1; shift; point="$*"; {answer}', 'point="$*"; {answer}'),
        ("file", "level=$1; point=$(cat $2); {answer}", "point=$(cat $1); {answer}"),
        (
            "lines",
            "echo ready; while read level point; do {answer}; done",
            "while read point; do {answer}; done",
        ),
    ],
)
def test_each_input_with_one_command_and_with_two(tmp_path, given, one, each):
    """Each answers with its level as a number, and then the point."""
    answer = "if [ $level = upper ]; then echo 1 $point; else echo 2 $point; fi"
    files = {f"{level}.sh": f"level={level}; {each}" for level in ("upper", "lower")}
    files = {name: text.format(answer=answer) for name, text in (files | {"one.sh": one}).items()}
    for command in ("sh one.sh", {"upper": "sh upper.sh", "lower": ["sh", "lower.sh"]}):
        with box(tmp_path, command, files, input=given, n_G=2, n_g=2) as problem:
            for point in ((0.1, -5e-05), (1 / 3, -1e300)):
                assert problem.upper(point[:1], point[1:]) == (1, point)
                assert problem.lower(point[:1], point[1:]) == (2, point)


def test_argparse_takes_every_number(tmp_path):
    code = (
        "import argparse\np = argparse.ArgumentParser()\np.add_argument('level')\n"
        "p.add_argument('v', type=float, nargs=2)\nprint(*p.parse_args().v)"
    )
    with box(tmp_path, [sys.executable, "box.py"], {"box.py": code}, n_g=1) as problem:
        assert problem.lower((-5e-05,), (-1.25e22,)) == (-5e-05, (-1.25e22,))


def test_a_box_for_nomad_may_print_its_values_on_lines_of_their_own(tmp_path):
    files = {"bb.sh": "echo 'title'; tr ' ' '\\n' < $1"}
    command = {"upper": "sh bb.sh", "lower": "sh bb.sh"}
    with box(tmp_path, command, files, input="file", n_g=1) as problem:
        assert problem.lower((3.0,), (4.0,)) == (3, (4,))


@pytest.mark.parametrize("failure", ["exit 3", "sleep 60", "echo 1 2"])
def test_a_program_that_stays_is_started_once_and_again_after_a_crash(tmp_path, failure):
    """It takes longer to start than its time limit."""
    loop = f"while read level x y; do if [ $y = -1.0 ]; then {failure}; else echo $y; fi; done"
    files = {"box.sh": f"echo >> starts.txt; sleep 0.6; {loop}; echo > ended.txt"}
    with box(
        tmp_path, "sh box.sh", files, input="lines", workdir="shared", time_limit=0.5
    ) as problem:
        assert [problem.f([0], [1]), problem.F([0], [2]), problem.f([0], [3])] == [1, 2, 3]
        assert (tmp_path / "starts.txt").read_text() == "\n"
        assert isinstance(problem.lower((0.0,), (-1.0,)), Crashed)
        assert problem.f([0], [4]) == 4
        assert (tmp_path / "starts.txt").read_text() == "\n\n"
    assert (tmp_path / "ended.txt").exists()


def test_a_second_line_is_never_taken_for_the_next_answer(tmp_path):
    files = {"box.sh": "while read level x y; do echo $y; echo 0; done"}
    refused = pytest.raises(InputError, match="had not asked for: '0'")
    with box(tmp_path, "sh box.sh", files, input="lines") as problem, refused:
        problem.f([0], [1])


@pytest.mark.parametrize(
    ("output", "is_plain"), [("7\\n0", False), ("7 1\\nok\\n0", False), ("ok 7\\n0", True)]
)
def test_an_earlier_line_of_numbers_is_refused_until_outputs_are_stated(tmp_path, output, is_plain):
    files = {"box.sh": f"printf '{output}\\n'"}
    refused = pytest.raises(InputError, match=r"a line of numbers before its last.*`outputs`")
    with box(tmp_path, "sh box.sh", files) as problem, nullcontext() if is_plain else refused:
        assert problem.f([0], [1]) == 0
    with box(tmp_path, "sh box.sh", outputs=["OBJ"]) as problem:
        assert problem.f([0], [1]) == 0


# It prints y ≥ 1/2 as a constraint, a number of its own, the objective, and that the call counts.
FOR_NOMAD = """
open my $in, $ARGV[-1]; my ($x, $y) = split ' ', <$in>;
printf "%.17g 99 %.17g 1\\n", 0.5 - $y, ($y - $x)**2;
"""


@pytest.mark.parametrize(
    ("command", "outputs"),
    [
        ("perl bb.pl", ["PB", "EXTRA_O", "OBJ", "CNT_EVAL"]),
        (
            {"upper": "perl bb.pl", "lower": "perl bb.pl"},
            {"upper": "eb - obj nothing", "lower": ["CSTR", "NOTHING", "OBJ", "CNT_EVAL"]},
        ),
    ],
)
def test_outputs_give_the_order_and_the_number_of_constraints(tmp_path, command, outputs):
    """At x = 0 the response is y = 1/2, where the constraint's own least value is at y = inf."""
    write(tmp_path, {"bb.pl": FOR_NOMAD})
    referee = {"method": "cs", "lower_per_variable": 8}
    entry = {"name": "bb", "command": command, "input": "file", "x0": [0], "y0": [1]}
    with closing(black_box(entry | {"outputs": outputs}, tmp_path)) as problem:
        assert problem.lower((0.0,), (2.0,)) == problem.upper((0.0,), (2.0,)) == (4, (-1.5,))
        log = pd.DataFrame({"x1": 0, "y1": [0.5, 1, 0], "n_ul": [1, 2, 3], "n_ll": [1, 2, 3]})
        found = referee_log(log, problem, [referee], eps_obj=1e-6, history="all")
    assert list(found["verdict"]) == ["upheld", "revoked", "infeasible"]
    assert "f = 1, g = [-0.5] at its start" in try_black_box(problem)[0].lines[1]


def test_only_another_order_makes_it_another_function(tmp_path):
    def fingerprints(**keys):
        with box(tmp_path, "sh box.sh", {"box.sh": "echo 1 2"}, **keys) as problem:
            return problem.function, problem.fingerprint

    assert fingerprints(n_G=1, n_g=1) == fingerprints(outputs="OBJ EB")
    assert not set(fingerprints(outputs="OBJ EB")) & set(fingerprints(outputs="EB OBJ"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": ["PB"]}, "outputs: has OBJ 0 times"),
        ({"outputs": {"upper": "OBJ", "lower": "OBJ OBJ"}}, r"outputs\.lower: has OBJ 2 times"),
        ({"outputs": ["OBJ", "CSRT"]}, "did you mean 'CSTR'"),
        ({"outputs": ["OBJ", "PB"], "n_g": 2}, "n_g is 2, but `outputs` names 1"),
        ({"outputs": ["OBJ"]}, "no f at any point: gave 2 numbers, but `outputs` names 1"),
        ({}, "no f at any point: gave 1 constraints, but n_g is 0"),
    ],
)
def test_outputs_that_do_not_fit_are_refused(tmp_path, keys, message):
    refused = pytest.raises(InputError, match=message)
    with refused, box(tmp_path, "sh box.sh", {"box.sh": "echo 1 2"}, **keys) as problem:
        evaluate(problem, tmp_path)


def test_a_short_time_limit_is_kept(tmp_path):
    with box(tmp_path, "sh box.sh", {"box.sh": "sleep 0.15; echo 1"}, time_limit=0.05) as problem:
        assert "passed its time limit of 0.05 s" in problem.lower((0.0,), (0.0,)).cause


ROOT_OF_Y = """
import math
x0, y0, y_bounds = [1], [0.5], [[0, 1]]
F = lambda x, y: x[0] ** 2
def f(x, y):
    with open("calls.txt", "a") as file: print(y[0], file=file)
    return x[0] * y[0] - math.sqrt(y[0])
workdir = "shared"
"""


def test_strict_bounds_keep_every_call_within_them_and_count_the_rest(tmp_path):
    write(tmp_path, {"loose.py": ROOT_OF_Y, "strict.py": ROOT_OF_Y + "strict_bounds = True"})
    with pytest.warns(UserWarning) as caught:
        run_solver(load_problem("loose.py"), budget_upper=1)
    (warning,) = (str(each.message) for each in caught)
    assert "`strict_bounds: true`" in warning
    (tmp_path / "calls.txt").unlink()
    log = run_solver(load_problem("strict.py"), budget_upper=1)
    called = set(map(float, (tmp_path / "calls.txt").read_text().split()))
    assert 0 <= min(called) <= max(called) <= 1
    assert log["n_ll"][0] > len(called)
    assert log["y1"][0] == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize(
    "line",
    [
        "g = lambda x, y: [y[0] >= 0.25]",
        "G = lambda x, y: y >= 0.25",
        "g = lambda x, y: [y[0] - 1, True]",
        "n_h = 1; h = lambda x, y: y[0] == 0.25",
    ],
)
def test_a_constraint_that_is_true_or_false_is_refused(tmp_path, line):
    write(tmp_path, {"box.py": f"x0 = y0 = [1]\nF = f = lambda x, y: 0\n{line}"})
    with pytest.raises(InputError, match=r"box\.py: . gave True or False.* Write a"):
        run_solver(load_problem("box.py"))


def test_versions_keep_their_text_and_options_their_numbers(tmp_path):
    text = "a: {b: {version: 1.10}, c: {version: 1.1}, d: {options: {version: 1.10}}}"
    write(tmp_path, {"c.yaml": text})
    b, c, d = read_document(tmp_path / "c.yaml").data["a"].values()
    assert (b["version"], c["version"], d["options"]["version"]) == ("1.10", "1.1", 1.1)


def test_a_built_in_method_has_depends(tmp_path):
    spec = {"method": "cs", "depends": ["cs.opt"]}
    with pytest.raises(InputError, match=r"cs\.opt: cannot be read"):
        find_method(spec)
    fingerprints = {find_method("cs").fingerprint}
    for text in "aba":
        write(tmp_path, {"cs.opt": text})
        fingerprints.add(find_method(spec).fingerprint)
    assert len(fingerprints) == 3
