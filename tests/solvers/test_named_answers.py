"""A solver may name its answer, which then need not be its row of lowest F."""

import math
from pathlib import Path

import pandas as pd
import pytest

from bilevel_referee import InputError, compute_tables, load_problem, referee_log
from bilevel_referee.figures.report.details import read_details
from bilevel_referee.logs.reader import parse_log
from bilevel_referee.scoring.study_record import read_record
from scoring import FLAT, FOLDER, column, do, study
from support import LINE, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")


def log(*rows):
    """On FLAT. Each row is (F, gap, answer)."""
    lines = (f"{F},{gap},{k},{10 * k},{mark}\n" for k, (F, gap, mark) in enumerate(rows, 1))
    return "x1,y1,n_ul,n_ll,answer\n" + "".join(lines)


# The first gives up a false claim, the second ends on one, and the third names nothing.
RECANTS = log((8, 0, 1), (0, 0.5, 0), (4, 0, 0), (2, 0, 1))
ERRS = log((8, 0, 0), (1, 0, 1), (3, 1e-4, 1))
SILENT = log((8, 0, 0), (5, 0, 0), (0, 0.5, 0))
INFEASIBLE = log((8, 0, 0), (1, 0, 0), (2, -1, 1))


def judged(text, strategy):
    write(Path(), {"flat.yaml": FLAT, "log.csv": text})
    return referee_log("log.csv", load_problem("flat.yaml"), ["cs"], strategy=strategy)


@pytest.mark.parametrize(
    ("text", "strategy", "verdicts", "kept"),
    [
        (RECANTS, "end-point", "unchallenged unchallenged unclaimed upheld", [1, 4]),
        (RECANTS, "complete", "upheld revoked upheld upheld", [1, 3, 4]),
        (RECANTS, "none", "unchallenged unchallenged unclaimed unchallenged", [1, 2, 4]),
        (ERRS, "end-point", "unchallenged unchallenged revoked", []),
        (ERRS, "reverse", "unchallenged upheld revoked", [1, 2]),
        (SILENT, "end-point", "unchallenged unchallenged revoked", []),
    ],
    ids=range(6),
)
def test_the_strategies_judge_the_named_answer(text, strategy, verdicts, kept):
    found = judged(text, strategy)
    assert list(found["verdict"]) == verdicts.split()
    assert list(found["row"][found["kept"]]) == kept
    last = [False] * (len(found) - 1) + [True]
    assert list(found["answer"]) == ([None] * 3 if text is SILENT else last)


def test_an_infeasible_answer_is_not_replaced_by_a_better_row():
    with pytest.warns(UserWarning, match="its answer, row 3, is infeasible"):
        assert not judged(INFEASIBLE, "end-point")["kept"].any()


def test_the_tables_and_the_report_judge_the_named_answer():
    logs = {"recants": RECANTS, "errs": ERRS, "silent": SILENT, "infeasible": INFEASIBLE}
    settings = {"strategies": ["none", "complete"], "reference": "known", "tau": [0.3]}
    problem = FLAT | {"optimum": {"F": 0}}
    study({(name, "p", 0): text for name, text in logs.items()}, problem, **settings)
    # The target is F = 2.4.
    expected = {"none": ([2, 3, 0, math.inf], [1, 0, 1, 0])}
    expected["complete"] = [2, math.inf, 5, math.inf], [1, 0, 0, 0]
    for strategy, figures in expected.items():
        for name, values in zip(("F_error_median", "success_rate"), figures):
            found = column(name, "instances.csv", "solver", strategy=strategy)
            assert list(found.values()) == values
    counts = {
        value: [(row["answers"], row["false_answers"]) for row in rows if row["value"] == value]
        for rows in [results(Path(), "sensitivity.csv")]
        for value in ("1e-06", "0.0001")
    }
    assert counts["1e-06"] == [("1", "0"), ("1", "1"), ("1", "1"), ("0", "0")]
    assert counts["0.0001"] == [("1", "0"), ("1", "0"), ("1", "1"), ("0", "0")]
    details = read_details(FOLDER, read_record(FOLDER / "study.json"))
    assert [details.counts[name]["returned revoked"] for name in logs] == [0, 1, 1, 0]
    verdicts = pd.read_csv(FOLDER / "verdicts.csv")
    frame = compute_tables(verdicts, [load_problem("p.yaml")], reference="known")["instances"]
    assert list(frame["F_error_median"]) == expected["none"][0] + expected["complete"][0]


@pytest.mark.parametrize(
    ("name", "cells", "marked"),
    [
        ("answer", ("", "1"), [False, True]),
        ("Answer", ("TRUE", "FALSE"), [True, False]),
        ("answer", ("NA", "1.0"), [False, True]),
        ("answer", ("0.5", "0.25"), [False, False]),
        ("answer", ("1", "0.25"), "row 2 .* has '0.25'. Write 1"),
        ("answer", ("", "final"), "row 2 .* has 'final'"),
        ("answer,answer", ("1,0", "0,1"), "answer appears twice"),
    ],
)
def test_a_column_of_that_name_has_marks_or_another_meaning(name, cells, marked):
    text = "x1,y1,n_ul,n_ll,{}\n1,0,1,9,{}\n0,1,2,19,{}\n".format(name, *cells)
    if isinstance(marked, str):
        with pytest.raises(InputError, match=marked):
            parse_log(text, load_problem(LINE), "log.csv")
    else:
        assert [row.answer for row in parse_log(text, load_problem(LINE), "log.csv").rows] == marked


def test_algorithms_and_programs_name_their_answers():
    algorithm = """def solve(problem, budget, rng):
    problem.claim([5], [0]), problem.claim([1], [1])
    try:
        problem.claim([0], [0])
    finally:
        problem.claim([5], [0], answer=True), problem.claim([5], [0], answer=True)
"""
    asks = 'echo "answer 7 7"; for r in "answer 5 0" "1 1"; do echo "claim $r"; read a; done\n'
    own = 'printf "x1,y1,n_ul,n_ll%s\\n5,0,1,1%s\\n1,1,2,2%s\\n" "$2" "$3" "$4" > "$1"'
    write(Path(), {"flat.yaml": FLAT, "a.py": algorithm})
    write(Path(), {"asks.sh": asks, "writes.sh": own, "both.sh": asks + own})
    solvers = {
        "algorithm": {"algorithm": "a.py:solve"},
        "asks": {"command": "sh asks.sh"},
        "writes": {"command": "sh writes.sh {log} ,answer ,1 ,0"},
        "both": {"command": "sh both.sh {log}"},
    }
    config = {"instances": ["flat.yaml"], "solvers": solvers, "budget": {"upper": 2}}
    do(config | {"studies": {"main": {"strategies": ["end-point"]}}}, "run_solver")
    named = [row for row in results(Path(), "verdicts.csv") if row["answer"] == "true"]
    assert [(row["solver"], row["row"], row["F"], row["verdict"]) for row in named] == [
        ("algorithm", "3", "5.0", "upheld"),
        ("asks", "1", "5.0", "upheld"),
        ("writes", "1", "5.0", "upheld"),
        ("both", "3", "5.0", "upheld"),
    ]
