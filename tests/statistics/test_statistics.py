"""Intervals, paired tests, and when a solver is said to lead."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bilevel_referee.jobs.summary import ranking_lines
from bilevel_referee.report.page import write_report
from bilevel_referee.statistics import inference
from scoring import FOLDER, column, log, study
from simulated_studies import rates
from support import results

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def interval(values, names):
    sample = inference.sample_of(np.array([values], dtype=float), names)
    return inference.difference_intervals(sample)[0]


def students(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def ends(**js):
    """Each solver solves problem i at its i-th j, and so scores (8 − j)/8 there."""
    return {
        (solver, f"p{i}", 0): log((8, 1), (0, j))
        for solver, own in js.items()
        for i, j in enumerate(own)
    }


def said(monkeypatch):
    """By the terminal and by the report."""
    monkeypatch.setattr("bilevel_referee.report.page._image", lambda stem: "")
    write_report(Path("report.html"), [FOLDER])
    return "\n".join(ranking_lines(FOLDER)), re.sub("<.*?>", "", Path("report.html").read_text())


@pytest.mark.parametrize("design", [(30, 1, 1), (8, 9, 3), (1, 1, 11)])
@pytest.mark.slow
def test_intervals_cover_and_equal_solvers_are_rarely_told_apart(design):
    """In 400 trials, a rate of 5% has a standard error of 1.1%."""
    score, difference, told_apart = rates(400, *design)
    assert 0.91 < min(score, difference) < 0.99
    assert told_apart < 0.075


def test_an_interval_holds_students_and_is_little_wider():
    values = np.random.default_rng(0).random(30)
    (low, high), expected = interval(values[:, None], list(map(str, range(30)))), students(values)
    assert expected.low - 0.01 < low < expected.low + 1e-12
    assert expected.high - 1e-12 < high < expected.high + 0.01


def test_the_bootstrap_widens_an_interval_on_its_skewed_side():
    """A resample of 2 ones and 98 zeros has Binomial(100, 0.02) ones, whose 97.5% point is 5."""
    values = [1] * 2 + [0] * 98
    assert interval([[v] for v in values], list(map(str, range(100))))[1] == pytest.approx(0.05)
    assert students(values).high < 0.049


def test_seeds_count_on_one_instance_and_where_the_problems_happen_to_agree():
    assert interval([[0.1, 0.2, 0.6]], ["p"]) == pytest.approx(students([0.1, 0.2, 0.6]))
    low, high = interval([[0.1, 0.3], [0.3, 0.1]], ["p", "q"])
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, 2) * (0.02 / 4) ** 0.5)


def test_three_seeds_that_all_succeed_leave_room_for_failure():
    """A solver that succeeds 37% of the time does so thrice in 5% of studies."""
    study({("A", "p", seed): log((0, 4)) for seed in range(3)})
    assert column("low", "ranking.csv", "solver")["A"] == pytest.approx(0.5 * 0.05 ** (1 / 3))


def test_one_run_says_nothing_of_the_spread():
    study({("A", "p", 0): log((0, 2)), ("B", "p", 0): log((0, 4))})
    assert {(r["low"], r["high"]) for r in results(Path(), "ranking.csv")} == {("0.0", "1.0")}
    assert set(column("p_holm", "comparisons.csv", "tau").values()) == {1}


def test_copies_of_a_start_add_no_certainty():
    values = np.random.default_rng(1).random((1, 6, 1))
    alone = inference.sample_of(values, list("abcdef"))
    names = [f"{p}{end}" for p in "abcdef" for end in ["", *(f"-start{n}" for n in range(1, 10))]]
    copied = inference.sample_of(values.repeat(10, axis=1), names)
    assert inference.score_intervals(copied) == pytest.approx(inference.score_intervals(alone))
    assert inference.p_values(copied, 1) == pytest.approx([2 / 2**6])
    assert inference.sample_of(values[:, :2], ["a", "a-start1"]).unit == "start"


def test_holms_correction():
    """Sorted, the factors are 4, 3, 2 and 1, and no adjusted value is below an earlier one."""
    p = np.array([[0.04, 0.01, 0.03, 0.005], [0.5, 0.6, 0.9, 0.2]])
    assert inference.holm(p) == pytest.approx(np.array([[0.06, 0.03, 0.06, 0.02], [1, 1, 1, 0.8]]))


def test_each_pair_has_its_difference_its_exact_p_and_its_wins():
    js = {"A": [2, 2, 3, 2, 4, 2, 3, 2], "B": [3, 2, 2, 5, 4, 6, 4, 3], "C": [7] * 8}
    study(ends(**js), tau=[0.1])
    rows = [row for row in results(Path(), "comparisons.csv") if row["tau"] == "all"]
    assert [row["solver"] + row["versus"] for row in rows] == ["AB", "AC", "BC"]
    signs = np.array(list(itertools.product([-1, 1], repeat=8)))
    for row in rows:
        gaps = (np.array(js[row["versus"]]) - js[row["solver"]]) / 8
        assert float(row["difference"]) == pytest.approx(gaps.mean())
        assert float(row["low"]) <= students(gaps).low + 1e-9
        assert float(row["p"]) == pytest.approx(np.mean(abs(signs @ gaps) >= abs(gaps.sum())))
    assert [rows[0][name] for name in ("wins", "ties", "losses", "leader")] == ["5", "2", "1", ""]
    assert [(float(r["p_holm"]), r["leader"]) for r in rows[1:]] == [(6 / 256, s) for s in "AB"]
    assert column("ahead_of", "ranking.csv", "solver", tau="all") == {"A": 1, "B": 1, "C": 0}


@pytest.mark.parametrize(
    ("js", "words"),
    [
        ({"A": [4] * 6, "B": [3] * 6}, "B leads"),
        ({"A": [3] * 5, "B": [7] * 5}, "untested: that takes 6 problems, and there are 5"),
        ({"A": [2, 6, 3] * 3, "B": [5, 4, 3] * 3, "C": [7] * 9}, "cannot tell A from B."),
    ],
)
def test_a_solver_leads_only_if_the_test_puts_it_ahead_of_every_other(js, words, monkeypatch):
    study(ends(**js), tau=[0.1])
    for text in said(monkeypatch):
        assert words in text
        assert text.count("lead") == words.count("lead")


def test_seeds_can_show_a_lead_on_one_problem(monkeypatch):
    study(
        {
            (s, "p", k): log((8, 1), (0, j + k % 2))
            for s, j in (("A", 2), ("B", 4))
            for k in range(6)
        }
    )
    assert all("A leads on this one problem" in text for text in said(monkeypatch))
