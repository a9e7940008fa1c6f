"""Work that is charged as evaluations may use up a budget or a limit, and never pass it."""

import math

import pytest

from bilevel_referee.methods.counting import BudgetSpent, Harness


@pytest.mark.parametrize(
    ("budget", "limit", "cut_short"), [(5, math.inf, False), (6, 5, True), (5, 5, False)]
)
def test_a_charge_may_spend_the_last_evaluation_and_no_more(budget, limit, cut_short):
    harness = Harness(lambda y: (0.0, ()), (0.0,), budget, limit=limit)
    harness.evaluate([0.0])
    harness.charge(4)
    assert (harness.evaluations, harness.cut_short) == (5, False)
    with pytest.raises(BudgetSpent):
        harness.charge(1)
    assert (harness.evaluations, harness.cut_short) == (5, cut_short)
