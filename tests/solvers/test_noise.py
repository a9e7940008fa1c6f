"""`noise`: solvers see new draws, and their history follows what they saw."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bilevel_referee import InputError, load_problem, referee_log
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.noise import Draws
from scoring import do
from support import HEADER, LINE, results, table, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

NOISE = {"F": 0.5, "f": 0.02}
CODE = """
import json
def keep(name, values):
    with open(name + ".json", "w") as file: json.dump(values, file)

def exact(evaluate, start, budget, rng, x): evaluate(1 - x)

def scatter(evaluate, start, budget, rng):
    xs = [*rng.uniform(0, 1, budget - 2), 0.9, 0.9]
    keep("upper", [(x, evaluate([x])[0]) for x in xs])

def repeat(problem, budget, rng):
    keep("F", [problem.upper([1], [1])[0] for _ in range(budget.upper - 1)])
    keep("f", [problem.lower([1], [1])[0] for _ in range(budget.upper)])
    problem.claim([1], [1])
    problem.claim([1], [1], answer=True)
    assert problem.n_ul == budget.upper - 1
    problem.claim([1], [1])

def wander(evaluate, start, budget, rng):
    import os
    for _ in range(5): evaluate(start + os.urandom(4)[0] / 256 + os.urandom(1)[0])
"""
SCATTER = {"upper": "code.py:scatter", "lower": "code.py:exact"}


def study(solvers, noise=NOISE, upper=40, **settings):
    write(Path(), {"code.py": CODE})
    config = {
        **{"instances": [LINE], "budget": {"upper": upper}, "solvers": solvers, "noise": noise},
        "panels": {"exact": {"referees": ["code.py:exact"]}},
        "studies": {"main": {"strategies": ["complete"], "reference": "known", **settings}},
    }
    do(config, "run_solver")
    return results(Path(), "runs.csv"), results(Path(), "verdicts.csv")


def kept(name):
    (file,) = Path().glob(f"results/runs/*/*/*.files/{name}.json")
    return json.loads(file.read_text())


def test_a_repeated_point_is_a_new_normal_draw_and_counts():
    (run,), _ = study({"A": {"algorithm": "code.py:repeat"}}, upper=500)
    assert (run["status"], run["warnings"], run["n_ul"], run["n_ll"]) == ("ok", "", "500", "500")
    assert stats.kstest(kept("F"), stats.norm(2, 0.5).cdf).pvalue > 1e-3
    assert stats.kstest(kept("f"), stats.norm(1, 0.02).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(kept("F"), kept("f")[1:])[0, 1]) < 0.2
    first, named, again = (float(row["F_seen"]) for row in table(Path(run["log"])))
    assert first == named == kept("F")[-1] != again


def test_the_history_and_the_answer_follow_what_the_solver_saw():
    (run,), verdicts = study({"A": SCATTER})
    xs, seen = np.array(kept("upper")).T
    true = xs**2 + (1 - xs) ** 2
    rows = np.flatnonzero(seen == np.minimum.accumulate(seen))
    assert (run["warnings"], run["n_ul"]) == ("", "40")
    assert seen[-1] != seen[-2]
    assert true.argmin() != seen.argmin()
    assert [int(row["row"]) - 1 for row in verdicts] == rows.tolist()
    assert [float(row["F"]) for row in verdicts] == pytest.approx(true[rows])
    assert {row["verdict"] for row in verdicts} == {"upheld"}
    assert [row["answer"] for row in verdicts] == ["false"] * (len(rows) - 1) + ["true"]
    error = float(results(Path(), "instances.csv")[0]["F_error_median"])
    assert error == pytest.approx(true[seen.argmin()] - 0.5)


def test_the_draws_depend_on_the_seed_alone_and_no_referee_gets_a_noisy_solve():
    solvers = {"A": {"lower": "cs"}}
    config = {
        **{"instances": [LINE], "seeds": 2, "budget": {"upper": 8}, "solvers": solvers},
        "panels": {"own": {"referees": ["cs"]}},
        "studies": {"main": {"noise": {"f": 0.1}, "strategies": ["complete"]}, "clean": {}},
    }
    do(config, "run_solver")
    logs = [Path(run["log"]).read_text() for run in results(Path(), "runs.csv")]
    assert logs[0] != logs[1]
    verdicts = results(Path(), "verdicts.csv")
    assert "revoked" in {row["verdict"] for row in verdicts}
    assert all(0 <= float(row["f_witness"]) < 1e-11 for row in verdicts)
    assert "revoked" not in {row["verdict"] for row in results(Path(), "verdicts.csv", "clean")}
    assert results(Path(), "cost.csv")[0]["from_runs"] == "0"
    for records in Path("results/cache").rglob("*.records"):
        records.unlink()
    do(config, "run_solver")
    assert [Path(run["log"]).read_text() for run in results(Path(), "runs.csv")] == logs


def test_a_noisy_solve_answers_with_the_least_mean():
    def averaging(evaluate, start, budget, rng):
        for _ in range(50):
            evaluate([0.0]), evaluate([1.0])

    for seed in range(20):
        draws = Draws("lower", 1.0, (seed,))
        found = respond(load_problem(LINE), find_method(averaging), (0.0,), (0.0,), draws=draws)
        assert (found.y, found.evaluations) == ((1,), 100)


@pytest.mark.parametrize("name", ["ipopt", "cobyla", "slsqp", "cobyqa"])
def test_no_library_gets_round_the_noise_or_pays_twice_for_one_evaluation(name):
    problem, seen = load_problem("Bard1988Ex3"), {}
    draws = Draws("lower", 0.1, (0,))
    found = respond(problem, find_method(name), problem.x0, problem.y0, seen=seen, draws=draws)
    points = [y for y, _ in seen]
    assert found.evaluations == len(points) < len(set(points)) + 4
    assert all(f != problem.f(problem.x0, y) for (y, _), (f, _) in seen.items())


@pytest.mark.parametrize("level", ["upper", "lower"])
def test_a_solver_that_does_not_repeat_itself_is_still_found(level):
    (run,), _ = study({"A": {level: "code.py:wander"}}, upper=5)
    assert "does not repeat itself" in run["warnings"]


def test_a_log_made_elsewhere_goes_by_its_own_F_or_else_gets_a_warning():
    rows = [("1,0,1,1", 0.9), ("0.5,0.5,2,2", 1.1), ("2,-1,3,3", 0.7)]
    with_F = "x1,y1,n_ul,n_ll,F\n" + "".join(f"{row},{F}\n" for row, F in rows)
    write(Path(), {"a.csv": with_F, "b.csv": HEADER + "".join(f"{row}\n" for row, _ in rows)})
    (a, b), verdicts = study({"A": {"logs": "a.csv"}, "B": {"logs": "b.csv"}})
    found = [(row["solver"] + row["row"], row["answer"]) for row in verdicts]
    assert [name for name, _ in found] == ["A1", "A3", "B1", "B2", "B3"]
    assert [name for name, answer in found if answer == "true"] == ["A3", "B3"]
    assert a["warnings"] == ""
    assert "3 of 3 rows do not say what F the solver saw" in b["warnings"]


def test_a_solver_that_reads_the_formulas_is_refused():
    with pytest.raises(InputError, match=r"solvers\.A: scip reads the formulas"):
        study({"A": {"lower": "scip"}})


@pytest.mark.parametrize("name", ["F_seen", "F seen", "F_SEEN"])
def test_a_log_of_whole_points_may_have_what_was_seen_with_a_decimal_comma(name):
    write(Path(), {"a.csv": f"x1;y1;n_ul;n_ll;{name}\n2;-1;1;1;0,5\n1;0;2;2;0,75\n"})
    assert list(referee_log("a.csv", load_problem(LINE), ["cs"])["kept"]) == [True, False]
