"""What a nested solver may ask for: populations, an accuracy, and a total lower budget."""

from pathlib import Path

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from scoring import column, do
from support import LINE, results, write

pytestmark = pytest.mark.usefixtures("referees_in_process")

line = load_problem(LINE)


def rounds(evaluate, start, budget, rng, x, accuracy):
    evaluate([(1 - x[0]) // accuracy * accuracy if accuracy else 1 - x[0]])


def four_points(evaluate, start, budget, rng):
    for x in (0.1, 0.2, 0.3, 0.4):
        evaluate([x])


def ten_points(evaluate, start, budget, rng):
    for y in range(10):
        evaluate([y])


def test_a_population_is_counted_and_logged_as_its_points_are():
    answers = []

    def together(evaluate, start, budget, rng):
        answers.append(evaluate(np.array([[0.0], [2.0], [0.0]])))
        answers.append(evaluate([[3], [4], [5]]))

    def all_at_once(evaluate, start, budget, rng):
        f, g = evaluate([np.array([y]) for y in range(-5, 5)])
        assert (f.shape, g.shape) == ((10,), (10, 0))

    log = run_solver(line, upper=together, lower=all_at_once, budget_upper=4)
    assert log[["x1", "y1", "n_ll"]].values.tolist() == [
        [0, 1, 10],
        [2, -1, 20],
        [3, -2, 30],
        [4, -3, 40],
    ]
    ((F, G),) = answers
    assert (F.tolist(), G.tolist()) == ([1, 5, 1], [[-1]] * 3)


@pytest.mark.filterwarnings("ignore:.* only hands in")
def test_an_upper_method_sets_the_accuracy_of_the_solves_that_follow():
    def tightens(evaluate, start, budget, rng, set_accuracy):
        for accuracy in (None, 0.25, 0.25, 2**-5, 50):
            set_accuracy(accuracy)
            evaluate([0.3])

    # Coordinate search from 1 ends at the multiple of its last step that is nearest to 0.7.
    log = run_solver(line, upper=tightens, lower="cs")
    assert list(log["y1"]) == [pytest.approx(0.7, abs=2e-6), 0.75, 22 / 32, 1]
    assert list(log["n_ul"]) == [1, 2, 3, 4]
    assert list(run_solver(line, upper=tightens, lower=rounds)["y1"]) == [0.7, 0.5, 22 / 32, 0]
    with pytest.warns(UserWarning, match="sets an accuracy in vain, since global takes none"):
        assert len(run_solver(line, upper=tightens, lower="global")) == 1
    with pytest.warns(UserWarning, match="set_accuracy takes a positive number or None, not 0"):
        run_solver(line, upper=lambda *_, set_accuracy: set_accuracy(0))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("accuracies", "verdicts", "answer"),
    [
        # F is 0.34 at the coarse y = 0.5, and then 0.58, 0.52 and 0.68 at the true y = 1 − x.
        ((0.25, None), ["revoked", "upheld", "upheld", "unclaimed"], [3]),
        # A coarser solve corrects nothing, so its low F is a false claim like any other.
        ((None, 0.25), ["upheld", "revoked", "upheld", "unclaimed"], []),
    ],
)
def test_a_finer_solve_at_the_best_x_takes_the_place_of_the_answer(accuracies, verdicts, answer):
    def upper(evaluate, start, budget, rng, set_accuracy):
        for accuracy, x in zip((*accuracies, None, None), (0.3, 0.3, 0.4, 0.2)):
            set_accuracy(accuracy)
            evaluate([x])

    with pytest.warns(UserWarning, match="only hands in"):
        log = run_solver(line, upper=upper, lower=rounds)
    found = referee_log(log, line, ["cs"], eps_obj=1e-6)
    assert list(found["verdict"]) == verdicts
    assert [each.row for each in found.itertuples() if each.answer is True] == answer


@pytest.mark.parametrize("lower", ["line-search", "cobyqa", "de", "cma-es", "bayes", "ipopt"])
def test_a_coarse_accuracy_saves_evaluations(lower, tmp_path):
    def coarse_then_fine(evaluate, start, budget, rng, set_accuracy):
        for accuracy in (0.1, 1e-8):
            set_accuracy(accuracy)
            evaluate(start)

    write(tmp_path, {"p.yaml": {"F": "x1", "f": "exp(y1) - 3*y1", "x0": [0], "y0": [0]}})
    problem = load_problem(tmp_path / "p.yaml")
    log = run_solver(problem, upper=coarse_then_fine, lower=lower, lower_per_variable=400)
    assert log["n_ll"][0] < log["n_ll"][1] - log["n_ll"][0]
    assert log["y1"][1] == pytest.approx(np.log(3), abs=1e-6)


@pytest.mark.filterwarnings("ignore:.* only hands in")
def test_line_search_tightens_the_accuracy_with_the_square_of_its_step():
    asked = []

    def lower(evaluate, start, budget, rng, x, accuracy):
        asked.append(accuracy)
        evaluate(1 - x)

    upper = {"method": "line-search", "options": {"accuracy_factor": 0.5, "accuracy_min": 1e-3}}
    run_solver(line, upper=upper, lower=lower)
    assert asked == sorted(asked, reverse=True)
    assert sorted(set(asked)) == [1e-3, *(0.5 * 4.0**-k for k in (4, 3, 2, 1, 0))]


@pytest.mark.usefixtures("in_an_empty_folder")
def test_a_referee_never_takes_a_coarse_solve_for_its_own():
    upper = "def solve(evaluate, start, budget, rng, set_accuracy):\n"
    write(Path(), {"u.py": upper + "    set_accuracy(0.25)\n    evaluate([0.3])"})
    config = {"instances": [LINE], "solvers": {"coarse": {"upper": "u.py:solve", "lower": "cs"}}}
    config |= {"panels": {"same": {"referees": ["cs"]}}}
    do(config | {"studies": {"main": {"strategies": ["complete"]}}}, "run_solver")
    assert [row["verdict"] for row in results(Path(), "verdicts.csv")] == ["revoked"]
    assert [(row["solves"], row["from_runs"]) for row in results(Path(), "cost.csv")] == [
        ("1", "0")
    ]


@pytest.mark.parametrize(("total", "rows"), [(29, 2), (30, 3), (31, 3), (99, 4)])
def test_the_solve_that_passes_the_total_is_stopped_there_and_claims_nothing(total, rows):
    made = []

    def lower(evaluate, start, budget, rng):
        assert budget == 100
        ten_points(lambda y: made.append(evaluate(y)), start, budget, rng)

    log = run_solver(line, upper=four_points, lower=lower, budget_lower=total)
    assert list(log["n_ll"]) == [10, 20, 30, 40][:rows]
    assert len(made) == min(total, 40)


def test_a_total_that_allows_no_solve_is_a_failure():
    with pytest.warns(UserWarning, match="its 9 lower evaluations ran out in the first solve"):
        assert run_solver(line, lower=ten_points, budget_lower=9).empty
    with pytest.raises(InputError, match="budget_lower must be at least 1"):
        run_solver(line, budget_lower=0)


@pytest.mark.usefixtures("in_an_empty_folder")
def test_the_total_holds_for_every_kind_of_solver_whatever_is_in_the_cache():
    rows = "".join(f"{x},{1 - x},{k},{100 * k}\n" for k, x in enumerate((3, 2, 0.5), 1))
    script = 'echo "$1" > told; echo "claim 0 1"; read a'
    write(Path(), {"log.csv": "x1,y1,n_ul,n_ll\n" + rows, "tell.sh": script})
    solvers = {
        "nested": {"lower": "cs"},
        "whole": {"algorithm": "bl-cma-es"},
        "program": {"command": "sh tell.sh {budget_lower_total}"},
        "logs": {"logs": "log.csv", "over_budget": "cut"},
    }
    config = {"instances": [LINE], "solvers": solvers, "budget": {"upper": 40, "lower": 250}}
    config["studies"] = {"main": {"strategies": ["none"], "efforts": ["lower"], "tau": [1]}}
    config["preset"] = "paper"

    def nested_log():
        return Path(results(Path(), "runs.csv")[0]["log"]).read_text()

    do(config, "run_solver")
    cold = nested_log()
    spent = {"nested": 250, "whole": 250, "program": 0, "logs": 200}
    assert column("n_ll", "runs.csv", "solver") == spent
    assert set(column("budget_lower", "runs.csv", "solver").values()) == {250}
    assert next(Path().glob("results/runs/*/*/*.files/told")).read_text() == "250\n"
    # The log solves with 100 evaluations, in units of 2, and the horizon is one past the total.
    score = column("score", "ranking.csv", "solver", tau="all")["logs"]
    assert score == pytest.approx(1 - np.log1p(100 / 2) / np.log1p(251 / 2))
    do(config | {"budget": {"upper": 40}, "solvers": {"nested": solvers["nested"]}}, "run_solver")
    assert nested_log().startswith(cold)
    assert nested_log() != cold
    do(config, "run_solver")
    assert (nested_log(), column("n_ll", "runs.csv", "solver")) == (cold, spent)
