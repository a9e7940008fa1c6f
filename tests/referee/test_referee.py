import os
import random
import time
from functools import partial

import pandas as pd
import pytest

import support
from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.referee import strategies
from bilevel_referee.referee.claim import Claim
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from support import LINE, decide, exact, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

PROBLEM = load_problem(LINE)


def log(*points):
    rows = [(x, y, number, number) for number, (x, y) in enumerate(points, 1)]
    return pd.DataFrame(rows, columns=["x1", "y1", "n_ul", "n_ll"])


def verdicts(points, referees=(exact,), problem=PROBLEM, **options):
    frame = referee_log(log(*points), problem, list(referees), **options)
    return [f"{verdict}{'*' * kept}" for verdict, kept in zip(frame["verdict"], frame["kept"])]


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("none", ["unchallenged*"] * 4),
        ("end-point", ["unchallenged"] * 3 + ["revoked"]),
        ("reverse", ["unchallenged*", "unchallenged*", "upheld*", "revoked"]),
        ("complete", ["upheld*", "revoked", "upheld*", "revoked"]),
    ],
)
def test_strategies(strategy, expected):
    assert verdicts([(3, -2), (1, 1), (1, 0), (0, 0)], strategy=strategy) == expected


def test_only_the_incumbents_let_a_false_claim_hide_a_true_one():
    points = [(0, 0), (0.5, 0.5), (float("nan"), 0), (0, 0)]
    found = verdicts(points, history="incumbents")
    assert found == ["revoked", "unclaimed", "infeasible", "unclaimed"]
    for history in ("all", "standing"):
        assert verdicts(points, history=history) == ["revoked", "upheld*", "infeasible", "revoked"]
    found = verdicts(points, history="all", strategy="end-point")
    assert found == ["revoked", "unchallenged", "infeasible", "unchallenged"]


def test_the_gap_must_exceed_eps_obj_and_comes_with_its_witness():
    (row,) = referee_log(log((0.25, 0.25)), PROBLEM, [exact]).itertuples()
    assert (row.referee, row.witness, row.f, row.f_witness, row.gap) == (
        "exact",
        (0.75,),
        0.25,
        0,
        0.25,
    )
    assert verdicts([(0.25, 0.25)], eps_obj=0.25) == ["upheld*"]
    assert verdicts([(0.25, 0.25)], eps_obj=0.2499999) == ["revoked"]


@pytest.mark.parametrize("referee", ["cs", "ipopt", "scip"])
def test_the_witness_rules_differ_where_the_response_breaks_G(referee):
    problem = load_problem("MershaDempe2006Ex2")
    (row,) = referee_log(log((6, 8)), problem, [referee], witness="both-levels").itertuples()
    assert (row.verdict, row.kept, row.shielded) == ("upheld", True, True)
    assert row.witness == pytest.approx((12,))
    assert verdicts([(6, 8)], [referee], problem) == ["revoked"]


def test_tolerances_for_each_constraint():
    problem = load_problem("LamparielloSagratella2017Ex31")  # G: x ≥ 1. g: y ≥ 1 − x. f = y.
    points, loose = [(1, -0.25)], {"problem": problem, "referees": ["cs"], "eps_obj": 1}
    assert verdicts(points, **loose) == ["infeasible"]
    assert verdicts(points, eps_feas=[0.25, 0], **loose) == ["infeasible"]
    assert verdicts(points, eps_feas=[0, 0.25], **loose) == ["upheld*"]
    assert verdicts(points, eps_feas={"g": 0.25}, **loose) == ["upheld*"]
    with pytest.raises(InputError, match="1 constraints in G and 1 in g"):
        verdicts(points, eps_feas=[0, 0, 0], **loose)
    assert verdicts([(1, 0)], ["cs"], problem, eps_feas=0.25) == ["upheld*"]


def test_start_policies():
    def stay(evaluate, start, budget, rng):
        evaluate(start)

    def starts(frame, policy):
        return [y for (y,) in referee_log(frame, PROBLEM, [stay], start=policy)["witness"]]

    frame = log((3, -2), (2, -1.5), (0.5, 0.5))
    assert starts(frame, "nominal") == [1, 1, 1]
    assert starts(frame, "claimed") == [-2, -1.5, 0.5]
    assert starts(frame, "same") == [1, -2, -1.5]
    assert starts(frame.assign(start1=[7, 8, 9]), "same") == [7, 8, 9]


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("method", ["cs", "mads", "mads-quad", "nelder-mead", "cobyla", "ipopt"])
def test_a_solver_never_revokes_itself(method, warm_start):
    problem = load_problem("Outrata1990Ex2a")
    frame = run_solver(problem, lower=method, seed=3, budget_upper=12, warm_start=warm_start)
    assert (frame["start1"] != problem.y0[0]).any() == warm_start
    found = referee_log(frame, problem, [method], seed=3, start="same", history="all", eps_obj=0)
    found = found[found["verdict"] != "infeasible"]
    assert len(found) > 3
    assert list(found["witness"]) == list(found["y"])


def test_a_response_does_not_depend_on_the_order_of_challenges():
    problem = load_problem("Outrata1990Ex2a")
    frame = run_solver(problem, lower="cs", budget_upper=10)
    backwards = frame[::-1].assign(n_ul=frame["n_ul"].to_numpy(), n_ll=frame["n_ll"].to_numpy())
    first, second = (referee_log(f, problem, ["mads"], history="all") for f in (frame, backwards))
    assert list(first["witness"]) == list(second["witness"])[::-1]


def test_scip_certifies_a_true_claim_and_records_every_gap():
    points = [(2, 0.893974), (2, -0.980384)]
    with pytest.warns(UserWarning, match="row 2 corrects"):
        frame = referee_log(
            log(*points), load_problem("Mirrlees1999"), ["scip"], eps_obj=1e-5, history="all"
        )
    assert list(frame["verdict"]) == ["revoked", "certified"]
    assert list(frame["proven_gap"]) == pytest.approx([2.019034 - 1.044176, 0], abs=2e-6)


def test_a_bound_certifies_nothing_at_a_limit_or_against_a_better_point():
    challenge = partial(support.challenge, "r")
    assert decide(1.0, [challenge(1.0, bound=1.0)], 1e-6).name == "certified"
    assert decide(1.0, [challenge(1.0, bound=0.99)], 1e-6).name == "upheld"
    limited = decide(1.0, [challenge(1.0, bound=1.0, note="node limit")], 1e-6)
    assert (limited.name, limited.proven_gap, limited.note) == ("upheld", 0, "r: node limit")
    assert decide(1.0, [challenge(1.0, bound=1.0), challenge(0.5)], 1e-6).name == "revoked"
    assert decide(1.0, [challenge(2.0, bound=2.0), challenge(1.0)], 1e-6).name == "upheld"


@pytest.mark.parametrize("fail", [lambda: 1 / 0, lambda: os._exit(1), lambda: time.sleep(60)])
def test_a_referee_that_fails_never_upholds(fail):
    def broken(evaluate, start, budget, rng):
        if evaluate([0])[0] == 0:
            fail()
        exact(evaluate, start, budget, rng)

    rows = [Row((1.0,), (0.0,), 1, 1), Row((0.5,), (0.5,), 2, 2)]
    result = referee_one(
        Log(rows), "log", PROBLEM, RefereeSettings((find_method(broken),)), "complete", 0, 1
    )
    first, second = result.verdicts
    assert (first.name, second.name) == ("inconclusive", "upheld")
    assert "broken failed" in first.note


def claims(values):
    return [Claim(number, None, (), F, 0) for number, F in enumerate(values, 1)]


def joint(panel):
    return lambda claim: all(stands(claim) for stands in panel)


def test_the_two_ways_to_combine_differ_under_reverse():
    history = claims([3, 2, 1])
    panel = [lambda claim: claim.number != 3, lambda claim: claim.number != 2]
    assert strategies.reverse(history, joint(panel)) == {history[0]}
    assert strategies.intersection(strategies.reverse, history, panel) == set(history[:2])


def test_invariants_of_the_strategies():
    rng = random.Random(0)
    for _ in range(500):
        history = claims(rng.choices(range(6), k=rng.randrange(8)))
        panel = [{c for c in history if rng.random() < 0.7}.__contains__ for _ in range(2)]
        end, reverse, complete = (
            strategies.STRATEGIES[name].keep(history, joint(panel))
            for name in ("end-point", "reverse", "complete")
        )
        assert complete <= reverse
        assert end in (set(), reverse)
        assert strategies.best_first(list(reverse))[:1] == strategies.best_first(list(complete))[:1]
        assert complete == strategies.intersection(strategies.complete, history, panel)
        assert end == strategies.intersection(strategies.end_point, history, panel)


def test_plug_ins_in_two_folders_each_import_their_own_helper(tmp_path):
    code = "from namesake import Y\ndef solve(evaluate, *_):\n    evaluate([Y])"
    for folder, y in (("v1", 9), ("v2", 0.75)):
        write(tmp_path / folder, {"method.py": code, "namesake.py": f"Y = {y}"})
    referees = [f"{tmp_path}/{folder}/method.py:solve" for folder in ("v1", "v2")]
    assert verdicts([(0.25, 0.25)], referees) == ["revoked"]
