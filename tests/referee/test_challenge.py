"""Which rows are claims, and which responses are witnesses against them."""

import math
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log
from bilevel_referee.files.document import Document
from bilevel_referee.logs.row import Log, Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.problems.problem_file import problem_from
from bilevel_referee.referee import judge as judging
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.referees import Panel, Referees
from bilevel_referee.referee.settings import RefereeSettings
from bilevel_referee.referee.single import referee_one
from support import EXAMPLES, challenge, decide

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")


def problem(**formulas):
    """Unless they are given, F is x and f is y."""
    data = {"F": "x1", "f": "y1", "x0": [0], "y0": [0], **formulas}
    return problem_from(Document("test", data), "test")


def answering(y):
    def answer(evaluate, start, budget, rng):
        evaluate([y])

    return answer


def judge(points, problem, answers, **options):
    """Each referee evaluates one of `answers`, whatever x is."""
    rows = [(x, y, number, 10 * number) for number, (x, y) in enumerate(points, 1)]
    log = pd.DataFrame(rows, columns=["x1", "y1", "n_ul", "n_ll"])
    return referee_log(log, problem, list(map(answering, answers)), **options)


def verdicts(*arguments, **options):
    """A star marks a claim that is kept."""
    frame = judge(*arguments, **options)
    return [f"{verdict}{'*' * kept}" for verdict, kept in zip(frame["verdict"], frame["kept"])]


def test_a_row_that_breaks_G_is_no_claim_and_hides_no_later_one():
    """G asks for x ≥ 1."""
    points, bounded = [(3, 0), (0.75, 0), (1, 0)], problem(G=["1 - x1"])
    assert verdicts(points, bounded, [0]) == ["upheld*", "infeasible", "upheld*"]
    loose = {"eps_feas": 0.25, "eps_obj": 0.25}
    assert verdicts(points, bounded, [0], **loose) == ["upheld*", "upheld*", "unclaimed"]


def test_a_witness_may_use_the_slack_of_G_and_no_more():
    """G asks for y ≥ 1. The response 0.75 misses that by 0.25, and beats the claim by 1.25."""
    bounded = problem(G=["1 - y1"], g=["-y1"])
    for eps_feas, expected in (
        ({"G": 0.25}, "revoked"),
        ({"G": 0.125}, "upheld*"),
        ({"g": 0.25}, "upheld*"),
    ):
        assert verdicts(
            [(0, 2)], bounded, [0.75], eps_feas=eps_feas, eps_obj=1, witness="both-levels"
        ) == [expected]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("witness", ["both-levels", "lower-level"])
@pytest.mark.parametrize("strategy", ["end-point", "reverse", "complete"])
def test_a_response_that_breaks_g_neither_revokes_nor_upholds(strategy, witness):
    """g asks for y ≥ 0, so the claim 0 is exact, though f is lower at −1."""
    bounded, options = problem(g=["-y1"]), {"strategy": strategy, "witness": witness}
    assert verdicts([(0, 0)], bounded, [-1], **options) == ["inconclusive"]
    (row,) = judge([(0, 0)], bounded, [-1, 0], **options).itertuples()
    assert (row.verdict, row.kept, row.shielded) == ("upheld", True, False)
    assert (row.witness, row.f_admitted) == ((0,), 0)


def test_the_setting_combine_decides_what_reverse_keeps():
    """The example of docs/method.md. Each claim has f = 0, and the points are x = 3, 2 and 1.

    f is y(x − 3)(x − 1.5). At x = 1 that is y, at x = 2 it is −y/2, and at x = 3 it is 0. So the
    answer −1 revokes only the last point, and the answer 1 only the second.
    """
    case = [(3, 0), (2, 0), (1, 0)], problem(f="y1 * (x1 - 3) * (x1 - 1.5)"), [-1, 1]
    for combine, kept in (("joint", [True, False, False]), ("intersection", [True, True, False])):
        assert list(judge(*case, strategy="reverse", combine=combine)["kept"]) == kept


def test_the_witness_is_the_best_response_that_the_rule_admits():
    panel = [
        challenge("weak", 4.0),
        challenge("breaks g", 0.0, violation=1.0),
        challenge("breaks G", 1.0, admitted=False),
        challenge("strong", 2.0),
    ]
    verdict = decide(5.0, panel, 0.5)
    assert (verdict.name, verdict.referee, verdict.shielded) == ("revoked", "strong", False)
    assert (verdict.witness, verdict.f_witness, verdict.gap, verdict.f_admitted) == ((2,), 2, 3, 2)
    verdict = decide(2.5, panel, 0.5)
    assert (verdict.name, verdict.referee, verdict.shielded) == ("upheld", "breaks G", True)
    assert (verdict.f_witness, verdict.gap, verdict.f_admitted) == (1, 1.5, 2)


def test_an_end_point_that_stands_keeps_the_whole_history():
    found = verdicts([(2, 1), (1, 0)], problem(), [0], strategy="end-point")
    assert found == ["unchallenged*", "upheld*"]


def claims_at(points, problem, eps_feas=0):
    rows = [Row((x,), (y,), 1, 1) for x, y in points]
    return evaluate_rows(Panel(Referees(problem), RefereeSettings((), eps_feas=eps_feas)), rows)


def test_a_row_with_no_number_is_infeasible_and_is_not_the_next_start():
    """Neither F nor f looks at x or y, so only the row itself can show that it failed."""
    points = [(1, 2), (math.inf, 3), (1, math.nan), (1, 4)]
    claims = claims_at(points, problem(F="1", f="1"))
    assert [claim.feasible for claim in claims] == [True, False, False, True]
    assert [claim.violation for claim in claims] == [0, math.inf, math.inf, 0]
    assert [claim.start for claim in claims] == [(0,), (2,), (3,), (3,)]


def test_the_violation_is_the_largest_constraint_that_is_past_its_slack():
    claims = claims_at([(5, 1), (6, 1), (6, 7), (5, 0)], problem(G=["x1"], g=["y1"]), {"G": 5})
    assert [claim.violation for claim in claims] == [1, 6, 7, 0]


def test_the_lower_bound_is_the_highest_that_any_referee_proved():
    verdict = decide(5.0, [challenge("a", 5.0, bound=1.0), challenge("b", 5.0, bound=3.0)], 0.5)
    assert (verdict.name, verdict.lower_bound, verdict.proven_gap) == ("upheld", 3, 2)


def test_a_claim_that_is_left_open_has_the_reason_of_each_referee():
    panel = [
        challenge("limited", 0.0, violation=0.25, bound=1.0, note="node limit"),
        challenge("raised", 0.0, violation=0.5, failure="ValueError"),
        challenge("gave up", 9.0, aborted=True, note="status -2"),
        challenge("idle", math.inf, violation=math.inf, note="no model"),
        challenge("lost", math.inf, violation=math.inf, crashed=4, accident="no licence"),
        challenge("global", 0.0, violation=0.125, bound=3.0),
    ]
    verdict = decide(5.0, panel, 0.5)
    assert (verdict.name, verdict.referee, verdict.witness) == ("inconclusive", "", None)
    beginnings = [
        "limited: node limit",
        "raised failed: ValueError",
        "gave up failed: status -2",
        "idle: no model",
        "lost: 4 of its evaluations crashed",
        "global: its bound is 2 below the claim",
        "limited: found no point that meets g (its least violation is 0.25)",
        "lost: f or g fails at the start",
        "global: found no point that meets g (its least violation is 0.12)",
    ]
    notes = verdict.note.split("; ")
    assert len(notes) == len(beginnings)
    assert [note[: len(text)] for note, text in zip(notes, beginnings)] == beginnings


def test_a_shielded_claim_gets_no_certificate_and_is_told_why():
    verdict = decide(5.0, [challenge("global", 1.0, admitted=False, bound=1.0)], 0.5)
    assert (verdict.name, verdict.shielded, verdict.f_admitted) == ("upheld", True, None)
    assert verdict.note == "global: no certificate, since there is a better response"


def test_progress_is_told_once_of_each_claim_whatever_the_panel():
    settings, told = RefereeSettings(tuple(find_method(answering(y)) for y in (1, 2, 3))), []
    with closing(Referees(problem())) as referees:
        claims = claims_at([(2, 0), (1, 0)], referees.problem)
        judging.judge(Panel(referees, settings), claims, "complete", lambda: told.append(1))
    assert len(told) == 2


def test_the_seed_decides_a_referees_random_numbers():
    def guess(evaluate, start, budget, rng):
        evaluate([rng.random()])

    log = pd.DataFrame({"x1": [0], "y1": [2], "n_ul": [1], "n_ll": [1]})
    (witness,) = referee_log(log, problem(), [guess], seed=7)["witness"]
    assert witness == (np.random.default_rng(7).random(),)


def test_referees_of_one_name_are_numbered_in_the_record():
    budgets = [("cs", 1), ("mads", 2), ("cs", 3)]
    methods = (find_method({"method": name, "lower_per_variable": n}) for name, n in budgets)
    record = RefereeSettings(tuple(methods), eps_obj=0.5).describe()
    assert record["eps_obj"] == 0.5
    found = {name: entry["lower_per_variable"] for name, entry in record["referees"].items()}
    assert found == {"cs (1)": 1, "mads": 2, "cs (2)": 3}
    twins = RefereeSettings((find_method("cs"),) * 2)
    assert twins.referee_names() == ["cs (1)", "cs (2)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "endpoint"}, "unknown strategy 'endpoint'; did you mean 'end-point'"),
        ({"witness": "lower"}, "unknown witness"),
        ({"eps_obj": -1}, "^eps_obj must be"),
        ({"seed": -1}, "the seed must be at least 0"),
    ],
)
def test_a_setting_that_means_nothing_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        judge([(0, 0)], problem(), [0], **options)


def test_only_the_strategy_none_does_without_a_referee():
    assert verdicts([(0, 0)], problem(), [], strategy="none") == ["unchallenged*"]
    with pytest.raises(InputError, match="complete needs at least one referee"):
        judge([(0, 0)], problem(), [])


def test_a_time_limit_of_zero_and_a_referee_that_does_not_fit_are_refused():
    settings = RefereeSettings((find_method("scip"),))
    with pytest.raises(InputError, match="the time limit above 0"):
        referee_one(Log([]), "log", problem(), settings, "complete", 0, 0)
    with pytest.raises(InputError, match="scip needs formulas, but black_box is a black box"):
        referee_one(
            Log([]), "log", load_problem(EXAMPLES / "black_box.py"), settings, "complete", 0, 1
        )
