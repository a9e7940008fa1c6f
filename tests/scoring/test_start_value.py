"""F⁰: the instance's own under `nominal`, and how the paper's rule can mislead."""

import random
from pathlib import Path

import pytest

import bilevel_referee as br
from scoring import FLAT, column, do, headline, log, study
from support import results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")
KNOWN = {**FLAT, "x0": [8], "optimum": {"F": 0}}


def test_a_referee_cannot_shrink_the_nominal_start():
    """The first claim is false. The second ends 1e-8 from F* = 0, and so solves at every τ."""
    header = "x1,x2,y1,y2,y3,n_ul,n_ll\n"
    write(Path(), {"a.csv": header + "3,0,1,1,0,1,100\n0.0001,0,0,0,0,2,200\n"})
    config = {"instances": ["SMD1"], "solvers": {"A": {"logs": "a.csv"}}}
    settings = {"strategies": ["complete"]}
    do(config | {"studies": {"main": settings | {"start_value": "first-kept"}}})
    assert set(column("N", "solved.csv", "tau").values()) == {float("inf")}
    assert results(Path(), "targets.csv")[0]["doubt"] == "shrunk"
    do(config | {"studies": {"main": settings}})
    assert set(column("N", "solved.csv", "tau").values()) == {202}
    assert not headline().warnings()
    # At the response, SMD1's F is the sum of the squares of x.
    (start,), x0 = results(Path(), "start-values.csv"), br.load_problem("SMD1").x0
    assert (start["rule"], float(start["F"])) == ("x0", pytest.approx(x0[0] ** 2 + x0[1] ** 2))


@pytest.mark.parametrize("seed", range(2))
def test_with_a_known_optimum_a_score_depends_only_on_the_solvers_own_runs(seed):
    rng = random.Random(seed)

    def runs(solver):
        def claim(j):
            F = rng.choice([1e20, 50, 3, 0.5, 1e-3, 1e-17, -1]) * rng.random()
            return F, j, rng.choice([0, 0, 1e-3])

        return {(solver, p, k): log(*map(claim, range(1, 7))) for p in "pqr" for k in (0, 1)}

    def tables_of_A(logs):
        strategies = ["none", "end-point", "reverse", "complete", "repaired"]
        settings = {"reference": "known", "start_value": "nominal", "tau": [0.1, 1e-4, 0]}
        study(logs, KNOWN, strategies=strategies, **settings)
        keys = "strategy", "tau"
        scores = [
            column(name, "ranking.csv", *keys, solver="A") for name in ("score", "low", "high")
        ]
        return scores, column("N", "solved.csv", *keys, "instance", "seed", solver="A")

    own = runs("A")
    alone = tables_of_A(own)
    assert len(set(alone[1].values())) > 2
    assert tables_of_A(runs("B") | own | runs("C")) == alone


@pytest.mark.parametrize(
    ("changes", "rule", "reason", "lowest", "highest"),
    [
        ({}, "x0", "", 8, 8),
        ({"F": "1e6*x1"}, "x0", "", 8e6, 8e6),
        ({"x_bounds": [[0, 5]]}, "x0 within bounds", "outside its bounds", 5, 5),
        ({"G": ["x1^2 - 25"]}, "sample", "x0 breaks G", -5, 5),
        ({"G": ["(x1 - 30)^2 - 1"]}, "sample", "x0 breaks G", 29, 31),
        ({"F": "x1 + 0*sqrt(5 - x1)"}, "sample", "F fails at x0", -72, 5),
        ({"g": ["-y1", "x1 + y1 - 5"]}, "sample", "no y that meets g", -72, 5),
        ({"F": "x1 + 1e20*min(max(floor(x1 - 4), 0), 1)"}, "sample", "1e+20", -72, 5),
        ({"F": "x1 + 1e7*min(max(floor(x1 - 4), 0), 1)"}, "sample", "a penalty", -72, 5),
        ({"H": ["x1^2 - 4"]}, "above F*", "x0 breaks G", -99, -99),
        ({"F": "1e20 + x1"}, "above F*", "a penalty", 0, 0),
    ],
)
def test_the_rule_where_x0_does_not_serve(changes, rule, reason, lowest, highest):
    problem = KNOWN | changes | {"optimum": {"F": -100 if lowest else -1}}
    study({("A", "p", 0): log((2, 1), (30, 2))}, problem, reference="known", start_value="nominal")
    (start,), (target,) = (results(Path(), name) for name in ("start-values.csv", "targets.csv"))
    assert start["rule"] == target["rule"] == rule
    assert reason in start["reason"]
    if rule == "above F*":
        assert float(target["F_first"]) == 0
    else:
        assert lowest <= float(target["F_first"]) <= highest
    assert (f"p ({rule})" in " ".join(headline().remarks())) == (rule != "x0")


@pytest.mark.parametrize("start_value", ["first-kept", "nominal"])
def test_a_penalty_at_the_start_does_not_let_a_solver_that_quits_win(start_value):
    problem = KNOWN | {"F": "x1 + 1e20*min(max(floor(x1 - 6), 0), 1)", "x_bounds": [[0.5, 10]]}
    logs = {"quits": log((8, 0), (5, 1)), "good": log((8, 1), (5, 2), (0.5, 3))}
    study({(name, "p", 0): text for name, text in logs.items()}, problem, start_value=start_value)
    reasons = [row["reason"] for row in results(Path(), "degenerate.csv")]
    if start_value == "nominal":
        assert (reasons, headline().warnings()) == ([], {})
        assert column("score", "ranking.csv", "solver", tau="all") == {"good": 5 / 8, "quits": 0}
    else:
        assert reasons == ["dwarfs"]


def test_python_takes_the_nominal_start():
    write(Path(), {"p.yaml": KNOWN, "a.csv": log((8, 1, 1), (1e-6, 2))})
    problems = [br.load_problem("p.yaml")]
    verdicts = br.referee_log("a.csv", problems[0], ["cs"])
    curves = br.compute_profiles(verdicts, problems)
    assert set(curves.query("profile == 'data'").groupby("tau")["y"].max()) == {1}
    assert "start_value: nominal" in br.draw_profiles(curves).texts[0].get_text().replace("\n", " ")
    with pytest.raises(br.InputError, match="did you mean 'nominal'"):
        br.compute_tables(verdicts, problems, start_value="nomial")
    with pytest.raises(br.InputError, match="no column new_answer"):
        br.compute_tables(verdicts.assign(strategy="repaired").iloc[:, :24], problems)


def test_a_nominal_start_at_the_optimum_is_flat_though_the_response_is_inexact():
    study(
        {("A", "p", 0): log((2, 1))},
        KNOWN | {"x0": [1e-8]},
        reference="known",
        start_value="nominal",
    )
    assert [row["reason"] for row in results(Path(), "degenerate.csv")] == ["flat"]


def test_a_referee_that_gives_up_sets_no_start_value():
    write(Path(), {"broken.py": "def solve(evaluate, start, budget, rng): evaluate(start), 1 / 0"})
    panel = {"referees": ["broken.py:solve"]}
    study({("A", "p", 0): log((2, 1))}, KNOWN, panel, start_value="nominal")
    (start,) = results(Path(), "start-values.csv")
    assert (start["rule"], start["reason"]) == ("above F*", "every referee fails or is stuck at x0")
