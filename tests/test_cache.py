"""A stored response is used again for the same request, and for no other."""

from contextlib import closing

import pytest

from bilevel_referee.cache.responder import Responder
from bilevel_referee.harness.shared_counts import SolveCounts
from bilevel_referee.logs.row import Row
from bilevel_referee.methods.lookup import find_method
from bilevel_referee.problems.tolerance import slack_for
from bilevel_referee.referee.history import evaluate_rows
from bilevel_referee.referee.referees import Referees
from bilevel_referee.referee.settings import RefereeSettings
from support import lower_level

# The follower wants y as low as g allows: x less the slack.
FLOOR = lower_level("y1", ["x1 - y1"])


def descend(evaluate, start, budget, rng, step=1):
    """Steps down from the start until the budget is spent."""
    for number in range(budget):
        evaluate([start[0] - number * step])


def ask(cache, problem=FLOOR, x=0.0, start=10.0, seed=0, budget=4, slack=0.0, **options):
    """As a new job would. It gives y, and whether that came from the cache."""
    counts = SolveCounts()
    method = find_method({"method": descend, "lower_per_variable": budget, "options": options})
    with closing(Responder(problem, method, (slack,), cache, counts=counts)) as responder:
        _, response = responder((x,), (start,), seed)
    assert counts.fresh + counts.reused == 1
    return *response.y, "reused" if counts.reused else "fresh"


@pytest.mark.parametrize(
    ("change", "y"),
    [
        ({"x": 9.0}, 9),
        ({"start": 20.0}, 17),
        ({"budget": 2}, 9),
        ({"slack": 2.0}, 7),
        ({"step": 0.25}, 9.25),
        ({"problem": lower_level("-y1", ["x1 - y1"])}, 10),
    ],
    ids=["x", "start", "budget", "slack", "option", "problem"],
)
def test_a_response_is_not_used_for_a_request_that_differs(tmp_path, change, y):
    """Unchanged, the method tries 10, 9, 8 and 7, and g stops it at 8."""
    for source in ("fresh", "reused"):
        assert ask(tmp_path, x=8.0) == (8, source)
        assert ask(tmp_path, **{"x": 8.0, **change}) == (y, source)


def test_panels_on_one_problem_do_not_share_responses_across_budgets_or_slacks(tmp_path):
    """From y0 = 0 the method tries 0, −1, −2 and so on. At x = −2, g stops it at −2."""
    (claim,) = evaluate_rows([Row((-2.0,), (5.0,), 1, 1)], FLOOR, slack_for(0, FLOOR))
    with closing(Referees(FLOOR, tmp_path)) as referees:
        for budget, eps_feas, y in ((2, 0, -1), (9, 0, -2), (9, 3, -5)):
            method = find_method({"method": descend, "lower_per_variable": budget})
            settings = RefereeSettings((method,), eps_feas=eps_feas)
            assert referees.judge([claim], settings, "complete", 0).verdict(claim).witness == (y,)
