"""Studies of problems with a gradient or many variables: effort, marks and the sizes of files."""

import json
import math
from pathlib import Path

import pytest

from bilevel_referee import InputError, compute_profiles, draw_profiles, load_problem, referee_log
from large_levels import log_of, quadratic
from scoring import FOLDER, column, do
from support import command, results, table, write
from tasks import work

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

N = 400
TEXT, SOLVE = quadratic(N, steep=3, bounded=False)
LOOSE = {"method": "lbfgs", "options": {"tol": 1.0}}


def logs(**runs):
    """Each solver's one claim is at the best x, after one upper evaluation and so many lower."""
    for name, (n_ll, error) in runs.items():
        y = " ".join(map(repr, (SOLVE([0.2]) + error).tolist()))
        write(Path(), {f"{name}.csv": f"x1,y,n_ul,n_ll\n0.2,[{y}],1,{n_ll}\n"})
    write(Path(), {"level.py": TEXT})
    return {"instances": ["level.py"], "solvers": {name: {"logs": f"{name}.csv"} for name in runs}}


def test_the_budget_unit_follows_the_gradient():
    do(logs(A=(23, 0), B=(1847, 0)))
    # A unit is (1 + 1)(1 + 2) evaluations, and the horizon one past each budget.
    horizon = (301 + 300 * 3000 + 1) / 6
    expected = {
        name: 1 - math.log1p(N / 6) / math.log1p(horizon) for name, N in (("A", 24), ("B", 1848))
    }
    assert column("score", "ranking.csv", "solver", strategy="complete") == pytest.approx(expected)
    (instance,) = json.loads((FOLDER / "study.json").read_text())["instances"]
    assert instance["gradient_cost"] == 2


@pytest.mark.parametrize(("budget", "charge"), [({}, 3000), ({"lower_per_solve": 90}, 90)])
def test_a_repair_is_charged_one_solve(budget, charge):
    study = {"strategies": ["repaired"], "efforts": ["lower"], "tau": [0.1]}
    do(logs(A=(30, 0), B=(30, 0.01)) | {"budget": budget, "studies": {"main": study}})
    assert column("N", "solved.csv", "solver", strategy="repaired") == {"A": 30, "B": 30 + charge}


def test_a_figure_says_what_its_unit_is():
    write(Path(), {"level.py": TEXT})
    problem = load_problem("level.py")
    verdicts = referee_log(log_of([([0.2], SOLVE([0.2]))]), problem)
    figure = draw_profiles(compute_profiles(verdicts, [problem]))
    assert "(n_x+1)(c+1)" in figure.axes[-1].get_xlabel()
    assert "c is the cost of a gradient" in " ".join(text.get_text() for text in figure.texts)


METHODS = f"""
import numpy as np
a = np.random.RandomState(0).uniform(-1.5, 1.5, {N})
def own_copy(evaluate, start, budget, rng, x): evaluate(a - x[0])
def counted(evaluate, start, budget, rng, x, gradient):
    evaluate(start)
    evaluate(start - gradient(start) / np.geomspace(1, 3, {N}))
def never(evaluate, start, budget, rng, x): evaluate(start)
"""


def test_a_lower_method_that_only_hands_in_an_answer_is_marked():
    write(Path(), {"level.py": TEXT, "methods.py": METHODS})
    solvers = {name: {"lower": f"methods.py:{name}"} for name in ("own_copy", "counted", "never")}
    work(Path.cwd(), {"instances": ["level.py"], "budget": {"upper": 3}, "solvers": solvers})
    assert [row["effort_marks"] for row in results(Path(), "runs.csv")] == ["not counted", "", ""]


@pytest.mark.parametrize("entry", [{"upper": "cs"}, {"algorithm": "bl-cma-es"}])
def test_a_solver_that_cannot_take_the_size_is_refused_with_its_place(entry):
    with pytest.raises(InputError, match=r"config.yaml.*solvers.*cannot work on more than"):
        do({"instances": ["Logistic"], "solvers": {"A": entry}})


def test_decisive_has_the_scores_of_complete():
    solvers = {
        "tight": {"lower": "lbfgs"},
        "loose": {"lower": {"method": "lbfgs", "options": {"tol": 1e-4}}},
    }
    studies = {name: {"strategies": [name]} for name in ("complete", "decisive")}
    config = {"instances": ["Logistic-n100", "TotalVariation-n100"], "budget": {"upper": 25}}
    work(Path.cwd(), config | {"solvers": solvers, "studies": studies})
    efforts, costs = (
        [
            [row[column] for row in results(Path(), file, name) if row["strategy"] == name]
            for name in studies
        ]
        for file, column in (("solved.csv", "N"), ("cost.csv", "evaluations"))
    )
    assert efforts[0] == efforts[1]
    assert set(efforts[0]) > {"inf"}
    assert int(costs[1][0]) < int(costs[0][0])


def test_sensitivity_does_not_go_below_what_a_gradient_has_proved():
    config = logs(A=(30, 1e-5), B=(30, 0))
    write(Path(), {"level.py": TEXT + "strong_convexity = 1"})
    do(config | {"studies": {"main": {"eps_obj": 1e-6}}})
    values = {
        float(r["value"]) for r in results(Path(), "sensitivity.csv") if r["parameter"] == "eps_obj"
    }
    # A's gap is 3.6e-8, which no search has seen, and its gradient proves 7.3e-8.
    assert min(values) == 1e-7


@pytest.mark.end_to_end
def test_the_tables_and_the_report_do_not_repeat_long_points(tmp_path):
    n = 210
    formulas = {
        "F": "(x1 - 0.25)^2 + y1^2",
        "f": " + ".join(f"(y{i} - x1/{i})^2" for i in range(1, n + 1)),
        **{"x0": [1], "y0": [0] * n},
    }
    write(tmp_path, {"level.py": TEXT, "formulas.yaml": formulas})
    solvers = {"tight": {"lower": "lbfgs"}, "loose": {"lower": LOOSE}}
    config = {
        "instances": ["level.py", "formulas.yaml"],
        "budget": {"upper": 5},
        "solvers": solvers,
    }
    write(tmp_path, {"config.yaml": config})
    command("run", "config.yaml", "results/report.html", FOLDER / "pack.zip", cwd=tmp_path)
    verdicts = results(tmp_path, "verdicts.csv")
    complete = [row for row in verdicts if row["strategy"] == "complete"]
    assert {r["verdict"] for r in complete if r["solver"] == "tight"} == {"upheld"}
    assert not any(row["y"] for row in verdicts if row["instance"] == "level")
    points = [
        (r["solver"], r["row"], name, r[name])
        for r in verdicts
        for name in ("y", "witness")
        if r[name]
    ]
    assert len(set(points)) == len(points)
    witness = next(
        r["witness"] for r in verdicts if r["instance"] == "level" and r["verdict"] == "revoked"
    )
    assert witness.split()[-1] not in (tmp_path / "results/report.html").read_text()
    said = command("redraw", FOLDER / "pack.zip", "again", cwd=tmp_path)
    count = sum(row["instance"] == "formulas" for row in table(tmp_path / "again/verdicts.csv"))
    assert f"{count} verdicts" in said.stdout + said.stderr
