"""Efforts, scores and their sensitivity, against values worked out by hand."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

from bilevel_referee import InputError
from bilevel_referee.figures.style import styles_and_notes
from bilevel_referee.pipeline.steps.score import rescore
from bilevel_referee.scoring.study_record import read_record
from scoring import FLAT, FOLDER, column, headline, log, study
from support import HEADER, LINE_FILE, LOG_A, LOG_B, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def two_of_each(**settings):
    """F⁰ = 8 and F* = 0 throughout, so the targets are 4 and 1. Beside each run are its two j."""
    logs = {
        ("A", "p", 0): log((8, 1), (4, 2), (0, 3)),  # 2, 3
        ("A", "p", 1): log((8, 1), (3, 4)),  # 4, never
        ("A", "q", 0): log((8, 1), (0, 2)),  # 2, 2
        ("A", "q", 1): log((8, 1)),  # never, never
        ("B", "p", 0): log((8, 1), (1, 4)),  # 4, 4
        ("B", "p", 1): log((8, 1), (0, 4)),  # 4, 4
        ("B", "q", 0): log((8, 1), (6, 8)),  # never, never
        ("B", "q", 1): log((8, 1), (2, 2), (0, 4)),  # 2, 4
    }
    study(logs, tau=[0.5, 0.125], **settings)


def test_each_run_has_its_own_effort_at_each_tau():
    two_of_each()
    runs = [f"{solver} {instance} {seed}" for solver in "AB" for instance in "pq" for seed in "01"]
    never = math.inf
    for tau, efforts in (
        ("0.5", [6, 30, 6, never, 30, 30, never, 6]),
        ("0.125", [14, never, 6, never, 30, 30, never, 30]),
    ):
        found = column("N", "solved.csv", "solver", "instance", "seed", tau=tau, effort="upper")
        assert found == dict(zip(runs, efforts))


def test_a_score_is_the_mean_over_instances_seeds_and_tau_up_to_the_budget():
    two_of_each()
    eighths = {
        "A 0.5": (6 + 4 + 6 + 0) / 4,
        "A 0.125": (5 + 0 + 6 + 0) / 4,
        "A all": (16 + 11) / 8,
        "B 0.5": (4 + 4 + 0 + 6) / 4,
        "B 0.125": (4 + 4 + 0 + 4) / 4,
        "B all": (14 + 12) / 8,
    }
    found = column("score", "ranking.csv", "solver", "tau")
    assert found == pytest.approx({key: value / 8 for key, value in eighths.items()})


def test_the_ranking_lists_the_best_first_with_the_share_of_runs_solved():
    two_of_each()
    rows = results(Path(), "ranking.csv")
    assert [(row["tau"], row["rank"], row["solver"], float(row["solved"])) for row in rows] == [
        ("all", "1", "A", 5 / 8),
        ("all", "2", "B", 6 / 8),
        ("0.5", "1", "A", 3 / 4),
        ("0.5", "2", "B", 3 / 4),
        ("0.125", "1", "B", 3 / 4),
        ("0.125", "2", "A", 2 / 4),
    ]


def test_a_curve_is_the_mean_over_the_seeds_and_its_band_spans_them():
    """At τ = 0.5, A's seed 0 solves both instances in 3 units, and its seed 1 solves one in 15."""
    two_of_each()
    where = {"profile": "data", "strategy": "none", "solver": "A", "tau": "0.5"}
    found = [column(name, "curves.csv", "x", **where) for name in ("low", "y", "high")]
    assert list(map(float, found[0])) == [0, 3, 15]
    assert [list(each.values()) for each in found] == [[0, 0, 0.5], [0, 0.5, 0.75], [0, 1, 1]]


def test_each_instance_has_its_own_lambda_and_budget_unit():
    write(Path(), {"q.yaml": {**FLAT, "x0": [0, 0], "y0": [0, 0, 0]}})
    write(Path(), {"lambda.csv": "instance,lambda\nunused,7\nq,100\np,2\n"})
    logs = {
        ("A", "p", 0): HEADER + "0,0,3,60\n",
        ("A", "q", 0): "x1,x2,y1,y2,y3,n_ul,n_ll\n0,0,0,0,0,3,60\n",
    }
    efforts = ["upper", "lower", "scaled", "scaled-upper"]
    study(logs, efforts=efforts, tau=[0.1], **{"lambda": "lambda.csv"})
    assert column("lambda", "lambda.csv", "instance") == {"p": 2, "q": 100}
    for effort, p, p_unit, q, q_unit in (
        ("upper", 3, 2, 3, 3),
        ("lower", 60, 2, 60, 4),
        ("scaled", 2 * 3 + 60, 4, 100 * 3 + 60, 12),
        ("scaled-upper", 3 + 60 / 2, 4, 3 + 60 / 100, 12),
    ):
        assert column("N", "solved.csv", "instance", effort=effort) == {"p": p, "q": q}
        steps = column("x", "curves.csv", "y", effort=effort, profile="data")
        assert list(steps.values()) == sorted([0, p / p_unit, q / q_unit])


def test_the_horizon_is_the_largest_budget_in_units_with_each_instances_own_lambda():
    """The horizons are (λ·3 + 21)/4: 15 units on p, and 6 on q. Each is solved in 3."""
    write(Path(), {"lambda.csv": "instance,lambda\np,13\nq,1\n"})
    logs = {("A", "p", 0): HEADER + "0,0,0,12\n", ("A", "q", 0): HEADER + "0,0,2,10\n"}
    budget = {"upper": 2, "lower_per_variable": 10}
    study(logs, budget=budget, efforts=["scaled"], tau=[0.1], **{"lambda": "lambda.csv"})
    assert column("score", "ranking.csv", "solver", tau="all") == pytest.approx({"A": 1 / 2})


@pytest.mark.parametrize(
    ("budget", "horizon"),
    [({}, (3010 + 30001) / 4), ({"upper": 5, "lower_per_variable": 10}, (60 + 51) / 4)],
)
def test_the_worked_example_ranks_b_first_even_if_it_solves_with_its_last_evaluation(
    budget, horizon
):
    logs = {("A", "line", 0): LOG_A, ("B", "line", 0): LOG_B}
    settings = {"strategies": ["complete"], "efforts": ["scaled"], "lambda": 10, "tau": [0.01]}
    study(logs, LINE_FILE, {"referees": ["ipopt"]}, budget, **settings)
    expected = {"B": 1 - math.log(1 + 100 / 4) / math.log(1 + horizon), "A": 0}
    assert column("score", "ranking.csv", "solver", tau="all") == pytest.approx(expected)
    assert column("rank", "ranking.csv", "solver", tau="all") == {"B": 1, "A": 2}
    assert "late" not in headline().warnings()


def test_what_a_third_solver_spends_moves_no_score_and_no_interval():
    logs = {(s, p, 0): log((8, 1), (0, int(j))) for s, p, j in ("Ap2", "Aq6", "Bp5", "Bq3")}
    found = []
    for idle in ([], [(9, 3)], [(9, 30)]):
        study({**logs, **{("C", p, 0): log((8, 1), *idle) for p in "pq"}}, efforts=["scaled"])
        rows = results(Path(), "ranking.csv")
        found.append([[row[name] for name in ("solver", "score", "low", "high")] for row in rows])
        found[-1] += results(Path(), "sensitivity.csv")
    assert found[0] == found[1] == found[2]


def test_a_solve_past_the_budget_scores_nothing_but_ranks_above_none_and_is_warned_of():
    study({("A", "p", 0): log((8, 1)), ("B", "p", 0): log((8, 1), (0, 12))})
    assert column("score", "ranking.csv", "solver", tau="all") == {"A": 0, "B": 0}
    assert column("rank", "ranking.csv", "solver", tau="all") == {"B": 1, "A": 2}
    warning = headline().warnings()["late"]
    assert "raise `budget: {upper: 509, lower_per_variable: 10}`" in warning


def test_solvers_that_tie_stay_in_the_order_of_the_configuration():
    study({(name, "p", 0): log((0, j)) for name, j in (("C", 8), ("B", 2), ("A", 2))})
    ranks = column("rank", "ranking.csv", "solver", tau="all")
    assert list(ranks.items()) == [("B", 1), ("A", 1), ("C", 3)]


def quick_but_inexact(gap, **settings):
    """A gets to F = 0 at j = 2 with this gap, and B at j = 4 with none. C sets F⁰."""
    runs = {"A": log((0, 2, gap)), "B": log((0, 4, 0)), "C": log((8, 8, 0))}
    study({(name, "p", 0): text for name, text in runs.items()}, **settings)


def test_each_strategy_is_scored_on_the_points_that_it_keeps():
    quick_but_inexact(1, strategies=["complete", "none", "end-point"], efforts=["upper", "lower"])
    ranking = headline().ranking
    found = {
        strategy: [(row["rank"], row["solver"], round(8 * float(row["score"]), 9)) for row in rows]
        for strategy, rows in ranking.items()
    }
    refereed = [("1", "B", 4), ("2", "A", 0), ("2", "C", 0)]
    assert found == {
        "complete": refereed,
        "none": [("1", "A", 6), ("2", "B", 4), ("3", "C", 0)],
        "end-point": refereed,
    }


@pytest.mark.parametrize(("combine", "N"), [("joint", 2), ("intersection", 6)])
def test_a_panel_combines_its_referees_as_the_configuration_says(combine, N):
    """Each claim has y = 0 and f = 0. With steps of one size, a referee sees only whole steps.

    At x = 2, f is below 0 only for y between 4 and 6, and at x = 1 only between 2 and 4. So steps
    of 5 revoke the second claim alone, and steps of 3 the third, as in docs/method.md.
    """
    problem = {**FLAT, "f": "min(0, abs(y1 - 2*x1 - 1) - 1)"}
    referees = [{"method": "cs", "options": {"radius_init": r, "radius_min": r}} for r in (3, 5)]
    logs = {("A", "p", 0): log((3, 1), (2, 2), (1, 3))}
    study(logs, problem, {"referees": referees, "combine": combine}, strategies=["reverse"])
    assert set(column("N", "solved.csv", "tau").values()) == {N}


def test_a_strategy_that_keeps_nothing_scores_zero():
    study({("A", "p", 0): log((0, 2, 1))}, strategies=["complete"])
    assert column("score", "ranking.csv", "solver", tau="all") == {"A": 0}
    assert column("solved", "ranking.csv", "solver", tau="all") == {"A": 0}


def test_the_sensitivity_keeps_a_claim_from_the_eps_obj_that_equals_its_gap():
    quick_but_inexact(1e-6, strategies=["none", "complete"])
    where = {"parameter": "eps_obj", "strategy": "complete", "effort": "upper", "solver": "A"}
    scores, ranks = (
        column(name, "sensitivity.csv", "value", **where) for name in ("score", "rank")
    )
    assert list(map(float, scores)) == [float(f"1e-{digits}") for digits in range(12, 1, -1)]
    assert list(scores.values()) == pytest.approx([0] * 6 + [6 / 8] * 5)
    assert list(ranks.values()) == [2] * 6 + [1] * 5
    assert list(column("score", "sensitivity.csv", "value", flip="true")) == ["1e-06"]


def test_the_sensitivity_goes_past_an_eps_obj_that_is_large():
    quick_but_inexact(0.1, strategies=["complete"], eps_obj=0.03)
    scores = column("score", "sensitivity.csv", "value", parameter="eps_obj", solver="A")
    assert list(scores.items())[-3:] == [("0.01", 0), ("0.03", 0), ("0.3", pytest.approx(6 / 8))]


def test_the_sensitivity_is_of_the_mean_over_tau_instances_and_seeds():
    """Nothing is revoked, so every eps_obj gives A its score of 27/64."""
    two_of_each(strategies=["complete"])
    found = column("score", "sensitivity.csv", "value", parameter="eps_obj", solver="A")
    assert list(found.values()) == pytest.approx([27 / 64] * 11)
    # At λ = 10, a unit of upper effort is (10·2 + 20)/4 = 10 scaled ones.
    parts = [
        1 - math.log(1 + 10 * (2**j - 1)) / math.log(1 + (5100 + 5091) / 4) for j in (2, 3, 4, 2, 2)
    ]
    found = column("score", "sensitivity.csv", "value", parameter="lambda", solver="A")
    assert found["10.0"] == pytest.approx(sum(parts) / 8)


def test_the_sensitivity_keeps_a_claim_whose_better_response_breaks_G():
    """G asks for y ≥ 1, so the follower's 0 is no witness at any eps_obj."""
    logs = {("A", "p", 0): log((0, 2, 1)), ("B", "p", 0): log((8, 7, 1))}
    study(logs, {**FLAT, "G": ["1 - y1"]}, strategies=["complete"])
    assert [row["shielded"] for row in results(Path(), "verdicts.csv")] == ["true"] * 2
    found = column("score", "sensitivity.csv", "value", parameter="eps_obj", solver="A")
    assert list(found.values()) == pytest.approx([6 / 8] * 11)


@pytest.mark.parametrize(
    ("efforts", "swept", "unit"),
    [
        (["upper"], "scaled", lambda ratio, n_ul, n_ll: (n_ul * ratio + n_ll) / 4),
        (
            ["lower", "scaled-upper"],
            "scaled-upper",
            lambda ratio, n_ul, n_ll: (n_ul + n_ll / ratio) / 4,
        ),
    ],
)
def test_the_sensitivity_to_lambda_is_under_the_main_strategy(efforts, swept, unit):
    """A is revoked. B needs the counts (30, 300)."""
    quick_but_inexact(1, strategies=["reverse", "none"], efforts=efforts)
    rows = results(Path(), "sensitivity.csv")
    assert {(row["parameter"], row["strategy"], row["effort"]) for row in rows} == {
        ("lambda", "reverse", swept)
    }
    ratios = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000]
    expected = [1 - math.log1p(unit(r, 30, 300)) / math.log1p(unit(r, 510, 5091)) for r in ratios]
    found = column("score", "sensitivity.csv", "value", solver="B")
    assert list(map(float, found)) == ratios
    assert list(found.values()) == pytest.approx(expected)
    assert {float(row["score"]) for row in rows if row["solver"] == "A"} == {0}


def test_the_headline_compares_no_referee_with_the_main_strategy_on_both_levels_effort():
    study({("A", "p", 0): log((0, 2))}, efforts=["upper", "scaled", "scaled-upper"])
    record = read_record(FOLDER / "study.json")
    assert [row["effort"] for row in headline().ranking["none"]] == ["scaled"]
    assert replace(record, efforts=["lower", "upper"]).main_effort == "lower"
    for strategies, compared in (
        (["none"], ["none"]),
        (["end-point", "complete", "reverse", "none"], ["none", "complete"]),
        (["reverse", "end-point"], ["reverse"]),
    ):
        assert replace(record, strategies=strategies).compared == compared


def test_a_record_reads_back_and_one_with_a_part_missing_is_refused():
    study({("A", "p", 4): log((0, 2))}, **{"lambda": 2.5})
    path = FOLDER / "study.json"
    record = read_record(path)
    assert (record.lambda_, record.seeds, record.solvers[0].name) == (2.5, [4], "A")
    assert record.to_json() == path.read_bytes()
    whole = json.loads(path.read_bytes())
    for missing in ("lambda", "seeds"):
        write(FOLDER, {path.name: {key: whole[key] for key in whole.keys() - {missing}}})
        with pytest.raises(InputError, match=r"study\.json: is not the record of a study"):
            read_record(path)


def effort_marks():
    styles, _ = styles_and_notes(FOLDER, headline().record)
    return {name: list(style.marks) for name, style in styles.items()}


def test_a_solver_has_the_marks_of_all_its_runs_and_of_no_others():
    """A's second log has no lower-level effort."""
    logs = {(name, "p", seed): log((0, 2)) for name in "AB" for seed in (0, 1, 2)}
    study({**logs, ("A", "p", 1): HEADER + "0,0,6,0\n"})
    assert effort_marks() == {"A": ["self-reported", "not counted"], "B": ["self-reported"]}


def test_runs_from_release_1_have_no_marks_but_a_solver_of_logs_is_still_self_reported():
    study({(name, "p", 0): log((0, 2)) for name in "AB"})
    write(FOLDER, {"runs.csv": "solver,instance,seed,n_ul,n_ll\nA,p,0,6,60\nB,p,0,6,60\n"})
    record = json.loads((FOLDER / "study.json").read_text())
    record["solvers"][1]["settings"] = {}
    write(FOLDER, {"study.json": record})
    rescore(FOLDER)
    assert effort_marks() == {"A": ["self-reported"], "B": []}
