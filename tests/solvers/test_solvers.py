"""Solvers that are no nested pair: whole algorithms, programs, and logs made elsewhere."""

import pytest

from bilevel_referee import load_problem
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.counting import BudgetSpent
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext
from support import LINE, results, write


def test_an_algorithm_is_counted_and_pays_for_its_claims():
    rows = []
    problem = CountedProblem(RunContext(load_problem(LINE), 0, rows.append), Evaluations(2, 4))
    assert [problem.lower([0], [y])[0] for y in (0, 1, 1, 3)] == [1, 0, 0, 4]
    assert problem.upper([0], [1]) == (1, ())
    problem.claim([0], [1])
    problem.claim([2], [-1])
    assert rows == [Row((0,), (1,), 1, 3), Row((2,), (-1,), 2, 3)]
    problem.lower([0], [4])
    for level in (problem.lower, problem.claim):
        with pytest.raises(BudgetSpent):
            level([5], [5])


def test_programs_and_missing_logs(bench):
    header = 'echo x1,y1,n_ul,n_ll,F > "$1"'
    scripts = {
        "talks": 'echo "lower level is ready"; echo problem; read sizes; echo "$sizes $*" > told\n'
        'for x in 3 2 1; do echo "lower $x 0"; read a; echo "claim $x $((1 - x))"; read a\n'
        'echo "$a" >> told; done',
        "writes": f'{header}; printf "2,-1,1,9,5\\n1,0,2,19,1\\n0,1,3,29,1\\n" >> "$1"',
        "breaks": f'{header}; printf "2,-1,1,9,5\\n1,0,2,1" >> "$1"; exit 3',
        "garbles": "echo lower 1; sleep 600",
        "idles": "true",
    }
    write(bench.folder, {f"{name}.sh": text for name, text in scripts.items()})
    solvers = {name: {"command": f"sh {name}.sh {{log}}"} for name in scripts}
    solvers["talks"]["command"] = "sh talks.sh {instance} {seed} {budget_upper} {budget_lower}"
    solvers["absent"] = {"logs": "none/{instance}-{seed}.csv", "missing": "failed"}
    bench.config.update(solvers=solvers, budget={"upper": 2}, seeds=[7])
    bench.work()
    (told,) = bench.folder.glob("results/runs/*/*/seed-7.files/told")
    assert told.read_text() == "1 1 0 0 1.0 1.0 line 7 2 100\n13.0\n5.0\nstop\n"
    runs = {row["solver"]: row for row in results(bench.folder, "runs.csv")}
    assert {name: (run["status"], run["rows"], run["n_ll"]) for name, run in runs.items()} == {
        "talks": ("ok", "2", "3"),
        "writes": ("ok", "2", "19"),
        "breaks": ("failed", "1", "9"),
        "garbles": ("failed", "0", "0"),
        "idles": ("failed", "0", "0"),
        "absent": ("missing", "0", "0"),
    }
    limits = ("counted_by", "budget_upper", "budget_lower", "time_limit")
    assert [
        [runs[name][column] for column in limits] for name in ("talks", "writes", "absent")
    ] == [
        ["harness", "2", "200", "3600.0"],
        ["solver", "2", "200", "3600.0"],
        ["solver", "", "", ""],
    ]
    assert "past the budget" in runs["writes"]["warnings"]
    assert "with 1 numbers, not 2" in runs["garbles"]["failure"]
    assert "none/line-7.csv is missing" in bench.said


def test_a_run_records_what_it_spent_until_it_died_under_its_own_limit(bench):
    code = (
        "import os\ndef solve(problem, budget, rng):\n    problem.claim([0], [1])\n"
        "    for y in range(7): problem.lower([0], [y])\n    os._exit(1)"
    )
    write(bench.folder, {"late.py": code})
    bench.config["solvers"] = {
        str(limit): {"algorithm": "late.py:solve", "time_limit": limit} for limit in (50, 60)
    }
    bench.work()
    columns = ("status", "n_ul", "n_ll", "time_limit")
    assert [[run[name] for name in columns] for run in results(bench.folder, "runs.csv")] == [
        ["failed", "1", "7", "50.0"],
        ["failed", "1", "7", "60.0"],
    ]


WANDERER = """
import os
os.chdir(os.path.dirname(__file__))
x0 = y0 = [1]

def number():
    value = float(open("number.txt").read())
    os.chdir("deeper")
    return value

def method(evaluate, *_):
    evaluate([number()])

def algorithm(problem, *_):
    problem.claim([number()], [0])

def F(x, y): return number() + x[0]
def f(x, y): return number() * y[0]
def g(x, y): return -number()
"""


def test_code_that_changes_folder_finds_its_files_and_does_not_move_ours(bench):
    write(bench.folder, {"own/code.py": WANDERER, "own/number.txt": "0.5", "own/deeper/.keep": ""})
    method = "own/code.py:method"
    bench.config.update(
        instances=["own/code.py"],
        solvers={
            "nested": {"upper": method, "lower": method},
            "whole": {"algorithm": "own/code.py:algorithm"},
        },
        panels={"own": {"referees": [method]}},
    )
    bench.study["start"] = "claimed"
    bench.work()
    verdicts = results(bench.folder, "verdicts.csv")
    assert [(row["F"], row["f"], row["f_witness"]) for row in verdicts] == [
        ("1.0", "0.25", "0.25"),
        ("1.0", "0.0", "0.25"),
    ]
    assert not list((bench.folder / "own").rglob("results"))
