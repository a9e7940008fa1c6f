"""Verdicts that mean less than they seem to, and how the user is told of each."""

import random
import re
from pathlib import Path

import pandas as pd
import pytest
import sympy

import bilevel_referee as br
from bilevel_referee.pipeline.summary import ranking_lines
from bilevel_referee.problems.rounding import rounding_of_f
from scoring import FLAT, FOLDER, column, headline, log, study
from support import results, verdict_at, write

pytestmark = [
    pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process"),
    pytest.mark.filterwarnings("error"),
]
INTERNAL = ["cs", "mads", "mads-quad"]


def problem_of(**data):
    write(Path(), {"p.yaml": {"F": "x1", "x0": [0], "y0": [0], **data}})
    return br.load_problem("p.yaml")


def claims(pairs):
    frame = pd.DataFrame(pairs, columns=["x1", "y1"])
    return frame.assign(n_ul=frame.index + 1, n_ll=50 * (frame.index + 1))


@pytest.mark.parametrize(
    "data",
    [
        {"f": "(x1 + 1e9*y1 - 1)^2", "y_bounds": [[-5e-9, 5e-9]]},
        {"f": "(x1 + 1e9*y1 - 1)^2", "g": ["(1e9*y1)^2 - 25"]},
        {"f": "(x1 + 1e9*y1 - 1)^2"},
        {"f": "(1e-20*y1 - 2)^2", "y0": [1e20]},
        {"f": "y1", "h": ["y1 - pi*y2"], "y_bounds": [[-1, 1]] * 2, "y0": [0, 0]},
    ],
)
def test_a_referee_that_cannot_leave_its_start_upholds_nothing(data):
    problem = problem_of(**data)
    found = verdict_at(problem, [0], problem.y0, INTERNAL, eps_obj=1e-9, eps_feas=0)
    assert found.verdict == "inconclusive"
    assert found.note.startswith("cs, mads, mads-quad: never left its start")


@pytest.mark.parametrize(
    "data",
    [
        {"f": "1e8*y1^2"},
        {"f": "abs(y1)"},
        {"f": "y1", "g": ["-y1"]},
        {"f": "y1", "y_bounds": [[0, 0]]},
        {"f": "y1^2 + y2^2 + 3*y1 - 3*y2", "h": ["y1 - y2"], "y0": [0, 0]},
    ],
)
def test_a_start_that_is_optimal_is_upheld(data):
    problem = problem_of(**data)
    assert verdict_at(problem, [0], problem.y0, INTERNAL).verdict == "upheld"


def test_a_scale_multiplies_a_stated_eps_obj():
    small = {"f": "1e-9*(y1 - x1)^2"}
    scaled = problem_of(**small, eps_obj_scale=1e-9)
    verdicts = [verdict_at(scaled, [1], [y], INTERNAL, eps_obj=1e-6) for y in (0, 1 - 2**-13)]
    assert [each.verdict for each in verdicts] == ["revoked", "upheld"]
    assert scaled.fingerprint == problem_of(**small).fingerprint


def test_a_scale_holds_in_a_studys_verdicts_sweep_and_summary():
    """The gaps are 1e-3, 5e-5 and 5e-7 of the scale."""
    logs = {(s, "p", 0): log((0, 1, gap * 1e-9)) for s, gap in zip("ABC", (2e-3, 5e-5, 5e-7))}
    study(logs, FLAT | {"eps_obj_scale": 1e-9}, strategies=["complete"], eps_obj=1e-6)
    assert column("false_answers", "answers.csv", "solver") == {"A": 1, "B": 1, "C": 0}
    sweep = column("false_answers", "sensitivity.csv", "solver", value="0.0001")
    assert sweep == {"A": 1, "B": 0, "C": 0}
    *_, remark = headline().remarks()
    assert re.fullmatch(r"B misses only by a hair in 1 of its 1 .* eps_obj = 0.0001\.", remark)


def test_a_python_file_may_set_the_scale():
    code = "x0 = y0 = [0]\nF = f = lambda x, y: 0\neps_obj_scale = "
    write(Path(), {"set.py": code + "1e-3", "other.py": code + "'auto'"})
    assert br.load_problem("set.py").eps_obj_scale == 1e-3
    with pytest.raises(br.InputError, match="eps_obj_scale: must be a positive number"):
        br.load_problem("other.py")
    with pytest.raises(br.InputError, match="eps_obj_scale"):
        problem_of(f="y1", eps_obj_scale=0)


@pytest.mark.parametrize("f", ["1e8*(y1^2 - 2*x1*y1 + 3.7)", "1e8*(y1^2 - 2*x1*y1 + x1^2)"])
def test_rounding_revokes_nothing_and_hides_no_real_gap(f):
    """y = x is exact, and y = x + 1e-5 has the gap 0.01."""
    rng, problem = random.Random(0), problem_of(f=f)
    xs = [rng.uniform(-3, 3) for _ in range(40)]
    found = br.referee_log(claims(zip(xs, xs)), problem, ["mads-quad"], history="all", eps_obj=1e-9)
    assert set(found["verdict"]) == {"upheld"}
    assert (found["gap"] > 1e-9).any()
    assert ((found["gap"] > 1e-9) == found["note"].str.contains("within the rounding")).all()
    assert (
        verdict_at(problem, xs[:1], [xs[0] + 1e-5], ["mads-quad"], eps_obj=1e-9).verdict
        == "revoked"
    )


@pytest.mark.parametrize("f", ["1e15*abs(y1 - x1) + y2", "1e12 + (y1 - x1)^2 + y2"])
def test_large_terms_that_round_little_hide_no_gap(f):
    problem = problem_of(f=f, g=["-y2"], y0=[1, 0])
    assert verdict_at(problem, [1], [1, 2**-10], ["cs"], eps_obj=1e-9).verdict == "revoked"


def test_the_rounding_of_f_bounds_its_true_error():
    rng = random.Random(0)
    for f in (
        "1e8*(y1^2 - 2*x1*y1 + x1^2)",
        "exp(50*(x1 + y1)/3) - cos(x1*y1)",
        "(y1*7 - x1*3)^3/y1",
    ):
        problem = problem_of(f=f)
        for x, y in ((rng.uniform(1, 3), rng.uniform(1, 3)) for _ in range(20)):
            value, point = problem.f([x], [y]), {"x1": sympy.Rational(x), "y1": sympy.Rational(y)}
            error = abs(sympy.sympify(f, rational=True).subs(point) - sympy.Rational(value))
            assert error.evalf(30) <= rounding_of_f(problem, (x,), (y,), value) / 2


@pytest.mark.slow
def test_unchecked_claims_are_counted_wherever_a_score_is():
    write(Path(), {"broken.py": "def solve(evaluate, start, budget, rng): 1 / 0"})
    logs = {("A", "p", 0): log((8, 1, 1), (4, 2, 1), (0, 3, 1)), ("B", "p", 0): log((8, 1))}
    options = {"strategies": ["none", "complete"], "more": ["draw", "write_report"], "preset": None}
    study(logs, panel={"referees": ["broken.py:solve"]}, tau=[0.1], **options)
    for name in ("ranking.csv", "instances.csv", "sensitivity.csv", "curves.csv"):
        assert column("unchecked", name, "solver", strategy="complete") == {"A": 3, "B": 1}
    assert column("unchecked", "ranking.csv", "solver", strategy="none") == {"A": 0, "B": 0}
    _, head, first, second, *_ = ranking_lines(FOLDER, headline())
    assert [line.split()[-1] for line in (head, first, second)] == ["Unchecked", "3", "1"]
    assert "4 in all" in headline().warnings()["unchecked"]
    for path in (*FOLDER.glob("*.svg"), *FOLDER.glob("*.tex"), Path("results/report.html")):
        assert path.name == "cost.tex" or "unchecked" in path.read_text(), path
    assert results(Path(), "answers.csv")[0]["unchecked"] == "1"


def test_a_warning_that_several_studies_share_comes_once(bench):
    write(bench.folder, {"line.yaml": (bench.folder / "line.yaml").read_text() + "optimum: {F: 2}"})
    del bench.config["preset"]
    bench.config["studies"]["other"] = bench.study
    bench.work()
    (warning,) = re.findall("warning: .*known optimum.*", bench.said)
    assert re.fullmatch(r"warning: main: .* \(and alike in other\)", warning)
