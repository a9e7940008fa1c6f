"""Release 1's records and rows take today's shape, and today's are left as they are."""

import pytest

from bilevel_referee import migrations
from bilevel_referee.pipeline.steps.challenge import TABLES
from bilevel_referee.solvers.marks import NOT_COUNTED, SELF_REPORTED

RULES = {"rules": {"preset": None}}


def test_a_study_gets_the_commonest_budget_of_the_solvers_that_were_run():
    nested = {"budget_upper": 6, "lower": {"lower_per_variable": 20}}
    whole = {"budget_upper": 6, "lower_per_variable": 20}
    settings = [{"logs": "a.csv"}, whole | {"budget_upper": 9}, nested, whole]
    solvers = [{"settings": own} for own in settings]
    found = migrations.study_record({"solvers": solvers, **RULES})["budget"]
    assert found == {"upper": 6, "lower_per_variable": 20}
    assert migrations.study_record({"solvers": solvers[:1], **RULES})["budget"] is None
    stated = {"solvers": solvers, "budget": {"upper": 1}, **RULES}
    assert migrations.study_record(dict(stated))["budget"] == {"upper": 1}


def test_a_study_and_its_curves_get_the_papers_targets_unless_they_state_others():
    for migrate in (migrations.study_record, migrations.curve_row):
        old = {"budget": {"upper": 1}, **RULES}
        found = migrate(dict(old))
        assert (found["reference"], found["start_value"]) == ("per-seed", "first-kept")
        stated = found | {"reference": "known", "start_value": "nominal"}
        assert migrate(dict(stated)) == stated


@pytest.mark.parametrize(
    ("settings", "rejoining", "marks"),
    [
        ({"logs": "a.csv"}, False, SELF_REPORTED),
        ({"lower": {"method": "scip"}}, True, NOT_COUNTED),
        ({"lower": {"method": "cs"}}, True, ""),
    ],
)
def test_a_run_with_no_marks_gets_those_of_its_solver(settings, rejoining, marks):
    assert migrations.run_row({}, settings, rejoining)["effort_marks"] == marks
    today = dict.fromkeys(TABLES["runs"], "1")
    assert migrations.run_row(today, settings, rejoining) == today


def test_only_a_study_with_no_budget_was_scored_without_ties():
    rows = [{"F_rounding": "1e-9"}]
    assert migrations.as_published({"budget": {"upper": 6}}, rows) == (rows, "")
    exact, note = migrations.as_published({}, rows)
    assert list(exact) == [{"F_rounding": "0"}]
    assert "may differ" in note
