"""Reading a table of λ, and measuring one."""

import time

import pytest

from bilevel_referee import InputError, load_problem
from bilevel_referee.scoring.lambdas import read_lambdas, write_measured
from support import EXAMPLES, LINE


def read(folder, text, *instances):
    (folder / "lambda.csv").write_text(text)
    return read_lambdas(folder / "lambda.csv", instances)


def test_lambda_tables(tmp_path):
    path = tmp_path / "lambda.csv"
    path.write_text("Timings\r\nLambda;Instance\r\n0,5;p\r\n\r\n2;q\r\n", "utf-16")
    assert read_lambdas(path, ["q", "p-start2"]) == {"q": 2, "p-start2": 0.5}
    with pytest.raises(InputError, match="no row for r"):
        read_lambdas(path, ["r"])
    path.write_text("instance,lambda\np,-1\n")
    with pytest.raises(InputError, match="line 2: lambda must be"):
        read_lambdas(path, ["p"])


def test_an_accent_may_be_stored_apart_from_its_letter(tmp_path):
    assert read(tmp_path, "instance,lambda\ne\u0301,2\n", "\xe9") == {"\xe9": 2}


def test_a_perturbed_start_takes_its_own_row_before_that_of_its_problem(tmp_path):
    found = read(tmp_path, "instance,lambda\np,2\np-start1,3\n", "p", "p-start1", "p-start12")
    assert found == {"p": 2, "p-start1": 3, "p-start12": 2}


@pytest.mark.parametrize(
    "text",
    [
        "instance, lambda\n  # Timed on a laptop\np , 0\nq, 1.5\n",
        "lambda,instance,remark\n0,p\n1.5,q,slow,,\n",
        'instance,remark,lambda\np,"slow\nq,fast,7\n\n# cold",0\nq,,1.5\n',
        'instance;"timed\non";lambda\np;a;0\nq;"b\nc";1,5\n',
        "instance   lambda\np   0\nq   1.5",
    ],
)
def test_a_table_may_have_comments_spaces_other_columns_and_a_lambda_of_zero(tmp_path, text):
    assert read(tmp_path, text, "p", "q") == {"p": 0, "q": 1.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lambda\np,1\n", "has no header"),
        ("instance,lambda\np\n", "line 2: does not have the header's 2 cells"),
        ("instance,lambda\np,1,5\n", "line 2: does not have the header's 2 cells"),
        ('instance,lambda,remark\nq,1,"a\np,2,b\n', "line 2: has a quote that is not closed"),
        ("instance,lambda\np,1\np,2\n", "line 3: p appears twice"),
        ("instance,lambda\np,1\n,2\n", "line 3: names no instance"),
        ("instance,lambda\np,\n", "line 2: lambda must be a finite number"),
        ("instance,lambda\np,inf\n", "line 2: lambda must be a finite number"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "p")


@pytest.mark.parametrize(
    ("name", "clock", "evaluations"),
    [
        (LINE, "process_time", range(1000, 10**5)),
        (EXAMPLES / "black_box.py", "perf_counter", range(6)),
    ],
)
def test_a_measured_lambda_is_the_upper_cost_over_the_lower_to_three_digits(
    tmp_path, monkeypatch, name, clock, evaluations
):
    """On a clock that only evaluations move: by 7 ms at the upper level, and 3 at the lower.

    The first two at the upper level take an hour each, which warming up and the median set aside.
    Formulas are too quick to time one by one, and a black box may be too dear to call often.
    """
    problem, now, delays = load_problem(name), [100.0], [3600, 3600]
    asked = []

    def upper(x, y):
        asked.append((x, y))
        now[0] += delays.pop() if delays else 0.007

    def lower(x, y):
        now[0] += 0.003

    monkeypatch.setitem(vars(problem), "upper", upper)
    monkeypatch.setitem(vars(problem), "lower", lower)
    monkeypatch.setattr(time, clock, lambda: now[0])
    write_measured(tmp_path / "lambda.csv", [problem])
    assert read_lambdas(tmp_path / "lambda.csv", [problem.name]) == {problem.name: 2.33}
    assert set(asked) == {(problem.x0, problem.y0)}
    assert len(asked) in evaluations
