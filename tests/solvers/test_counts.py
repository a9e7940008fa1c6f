"""Effort is counted, or else it is marked wherever solvers are compared."""

import re

import pytest

from bilevel_referee import InputError, load_problem, run_solver
from bilevel_referee.logs.layout import read_layout
from bilevel_referee.logs.reader import parse_log
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.solvers.own_log import run_of_log, run_of_program
from bilevel_referee.solvers.request_log import RequestLog
from bilevel_referee.solvers.run import Evaluations, Run
from support import HEADER, LINE, results, write
from tasks import TABLES


def log_of(counts):
    return Log([Row((-n,), (1.0 + n,), *pair) for n, pair in enumerate(counts)])


def counts_of(rows):
    return [(row.n_ul, row.n_ll) for row in rows]


def read(counts, how="cumulative"):
    text = HEADER + "".join(f"{-n},{1 + n},{a},{b}\n" for n, (a, b) in enumerate(counts))
    return parse_log(text, load_problem(LINE), "log.csv", read_layout(None, how))


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([(1, 30)] * 5, "n_ul stays at 1, though x changes.*`counts: per-row`"),
        ([(1, 30), (1, 35)], "n_ul stays at 1.*`counts"),
        ([(5, 100), (5, 120), (5, 130)], "n_ul stays at 5.*`counts"),
        ([(1, 100), (2, 100), (3, 100)], "n_ll stays at 100.*`counts"),
        ([(0, 0), (1, 30), (2, 30)], "n_ll stays at 30.*`counts"),
        ([(1, 10), (1, 20), (1, 30), (2, 40)], "by row 3 it has 3 values of x.*n_ul is 1"),
        ([(0, 10), (0, 20)], "by row 2 it has 2 values of x.*n_ul is 0"),
        ([(20, 1), (40, 2), (60, 3)], "n_ul ends at 60, far above n_ll at 3.*swapped"),
    ],
)
def test_counts_that_cannot_be_right_are_refused(counts, message):
    with pytest.raises(InputError, match=f"log.csv: {message}"):
        read(counts)


@pytest.mark.parametrize(
    "counts",
    [
        [],
        [(1, 1)],
        [(0, 0), (1, 9), (2, 18)],
        [(3, 30), (3, 40)],
        [(1, 9), (2, 18), (2, 27)],  # Its last point is not evaluated.
        [(2, 90), (2, 90), (4, 170), (4, 170)],  # Two generations of two.
        [(2, 1), (4, 2), (6, 3)],  # It has no nested solves.
        [(1, 0), (2, 0)],
    ],
)
def test_plausible_counts_pass(counts):
    run, rows = run_of_log(read(counts))
    assert (run.warnings, counts_of(rows)) == ((), counts)


def test_counts_for_each_row_are_added_up_unless_they_look_cumulative():
    assert counts_of(read([(1, 9), (2, 20), (4, 50)], "per-row").rows)[-1] == (7, 79)
    with pytest.raises(InputError, match=r"n_ul rises in every row.*Leave `counts` out"):
        read([(1, 9), (2, 20), (3, 50)], "per-row")


def test_many_points_at_one_x_are_charged_an_upper_evaluation_each():
    _, rows = run_of_log(Log([Row((0.0,), (float(y),), 1, y) for y in (1, 2, 3)]))
    assert counts_of(rows) == [(1, 1), (2, 2), (3, 3)]


@pytest.mark.parametrize(
    ("budget", "kept"), [((3, 90), 3), ((2, 90), 2), ((3, 89), 2), ((3, 9), 0)]
)
def test_a_budget_holds_at_both_levels(budget, kept):
    counts = [(1, 10), (2, 20), (3, 90)]
    run, rows = run_of_log(log_of(counts), Evaluations(*budget), cut=True)
    assert counts_of(rows) == counts[:kept]
    assert run.marks == ("over budget",) * (kept < 3)


@pytest.mark.parametrize(
    ("said", "believed"),
    [
        ([(1, 3), (2, 6)], [(1, 3), (2, 6)]),
        ([(1, 1), (2, 2)], [(1, 3), (2, 6)]),
        ([(1, 50), (1, 60)], [(1, 50), (2, 60)]),
    ],
)
def test_what_we_served_outranks_a_programs_own_log(tmp_path, said, believed):
    """At each of three x it asks for three lower evaluations and an upper one. It logs two."""
    served = RequestLog(tmp_path / "own.csv")
    for n in range(3):
        for k in range(3):
            served.add(False, [-n], [1.0 + n + k], n, 3 * n + k + 1)
        served.add(True, [-n], [1.0 + n], n + 1, 3 * n + 3)
    run, rows = run_of_program(Run(Evaluations(3, 9), "harness"), log_of(said), served)
    assert counts_of(rows) == believed
    assert run.spent == Evaluations(3, max(9, said[-1][1]))
    assert (run.marks, bool(run.warnings)) == ((), said != believed)


@pytest.mark.parametrize("level", ["upper", "lower"])
def test_a_method_that_only_returns_its_answer_fails(level):
    with pytest.warns(UserWarning, match="called `evaluate` on no point"):
        run_solver(load_problem(LINE), **{level: lambda *_: [0.5]}, budget_upper=3)


def test_the_ranking_the_figures_and_the_report_mark_such_solvers(bench):
    many = "".join(f"{0.5 + 0.001 * n},{0.5 - 0.001 * n},1,{40 - n}\n" for n in range(30, -1, -1))
    files = {
        "free.csv": HEADER + many,
        "greedy.csv": HEADER + "1,0,1,10\n0.5,0.5,2,1000000\n",
        "long.csv": HEADER + "1,0,1,10\n0.5,0.5,5000,6000\n",
        "lies.sh": 'for y in $(seq 40); do echo "lower 0 $y"; read a; done\n'
        'printf "x1,y1,n_ul,n_ll\\n0,1,1,1\\n" > "$1"',
        "both.sh": 'echo x1,y1,n_ul,n_ll > "$1"\n'
        'for word in lower claim; do echo "$word 0 1"; read a; done',
        "asks.sh": 'echo "lower 0 1"; read a',
        "own.py": "def knows(problem, *_): problem.claim([0.5], [0.5])\n"
        "def returns(problem, *_): return problem.lower([0], [1])",
    }
    write(bench.folder, files)
    bench.config["budget"] = {"upper": 20, "lower": 2000}
    bench.config["solvers"] = {
        "fair": {"lower": "cs"},
        "A": {"logs": "a.csv"},
        "free": {"command": "cp free.csv {log}"},
        "greedy": {"command": "cp greedy.csv {log}"},
        "long": {"logs": "long.csv", "over_budget": "keep"},
        "cut": {"logs": "long.csv", "over_budget": "cut"},
        "lies": {"command": "sh lies.sh {log}"},
        "both": {"command": "sh both.sh {log}"},
        "scip": {"lower": "scip"},
        "knows": {"algorithm": "own.py:knows"},
        "returns": {"algorithm": "own.py:returns"},
        "asks": {"command": "sh asks.sh"},
    }
    bench.study.update(strategies=["none"], tau=[0.1], efforts=["upper"])
    bench.work(kinds=(*TABLES, "draw", "write_report"))
    runs = {row["solver"]: row for row in results(bench.folder, "runs.csv")}
    assert {n: (r["rows"], r["n_ul"], r["n_ll"]) for n, r in runs.items() if r["warnings"]} == {
        "greedy": ("1", "1", "10"),
        "long": ("2", "5000", "6000"),
        "cut": ("1", "1", "10"),
        "lies": ("1", "1", "40"),
        "both": ("1", "1", "1"),
    }
    assert [name for name, run in runs.items() if "claim" in run["failure"]] == ["returns", "asks"]
    assert (runs["free"]["rows"], "n_ul stays at 1" in runs["free"]["failure"]) == ("0", True)
    marks = {row["solver"]: row["effort_marks"] for row in results(bench.folder, "ranking.csv")}
    assert {name: text for name, text in marks.items() if text} == {
        "A": "self-reported",
        "greedy": "self-reported; over budget",
        "long": "self-reported; over budget",
        "cut": "self-reported; over budget",
        "lies": "self-reported",
        "scip": "not counted",
        "knows": "not counted",
    }
    study = bench.folder / "results" / "studies" / "main"
    pages = [study / "data-profiles.svg", study / "sensitivity.svg", study / "../../report.html"]
    for text in (bench.said, *(page.read_text().replace("</a>", "") for page in pages)):
        assert {"long†‡", "scip§"} <= set(re.findall(r"\b\w+[†‡§¶]+", text))
        assert "fair†" not in text
        assert "§ Lower-level effort is not counted." in text
    assert "for each, up to 2000 in all." in pages[-1].read_text()
    for name in ("ranking.tex", "data-profiles.tex"):
        assert r"scip\textsection{}" in (study / name).read_text()
        assert r"\textdagger{} Effort is self-reported." in (study / name).read_text()


def test_logs_alone_have_no_budget_unless_one_is_stated(bench):
    write(bench.folder, {"b.csv": HEADER + "1,0,1,10\n0.5,0.5,5000,6000\n"})
    for stated in ({}, {"budget": {"upper": 300}}):
        bench.config |= stated
        bench.work()
        assert ("1 of 2 rows are past the budget" in bench.said) == bool(stated)
