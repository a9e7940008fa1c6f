"""Which rows are claims, and which responses are witnesses against them."""

import pandas as pd
import pytest

from bilevel_referee import referee_log
from bilevel_referee.files.document import Document
from bilevel_referee.methods.response import Response
from bilevel_referee.problems.problem_file import problem_from
from bilevel_referee.referee.challenge import Challenge, decide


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


def challenge(referee, f, violation=0.0, admitted=True, **more):
    return Challenge(referee, Response((f,), f, violation, 1, 0.0, **more), admitted)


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
        assert verdicts([(0, 2)], bounded, [0.75], eps_feas=eps_feas, eps_obj=1) == [expected]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("witness", ["both-levels", "lower-level"])
@pytest.mark.parametrize("strategy", ["end-point", "reverse", "complete"])
def test_a_response_that_breaks_g_neither_revokes_nor_upholds(strategy, witness):
    """g asks for y ≥ 0, so the claim 0 is exact, though f is lower at −1."""
    bounded, options = problem(g=["-y1"]), {"strategy": strategy, "witness": witness}
    assert verdicts([(0, 0)], bounded, [-1], **options) == ["inconclusive*"]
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
