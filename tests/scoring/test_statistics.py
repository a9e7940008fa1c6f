"""Intervals, paired tests, and when a solver is said to lead."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bilevel_referee.figures.report.page import write_report
from bilevel_referee.pipeline.summary import ranking_lines
from bilevel_referee.scoring import inference
from scoring import FOLDER, column, headline, log, study
from simulated_studies import coverage, rates
from support import results

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def interval(values, names):
    _, units = inference.units_of(names, len(values[0]))
    return inference.intervals(inference.sample_of(np.array([values], dtype=float), units))[0]


def ends(**js):
    """Each solver solves problem i at its i-th j, and so scores (8 − j)/8 there."""
    return {
        (solver, f"p{i}", 0): log((8, 1), (0, j))
        for solver, own in js.items()
        for i, j in enumerate(own)
    }


def said(monkeypatch):
    """By the terminal and by the report."""
    monkeypatch.setattr("bilevel_referee.figures.report.page._image", lambda stem: "")
    write_report(Path("report.html"), [FOLDER])
    return "\n".join(ranking_lines(FOLDER, headline())), re.sub(
        "<.*?>", "", Path("report.html").read_text()
    )


@pytest.mark.parametrize("design", [(30, 1, 1), (8, 9, 3), (1, 1, 11)])
@pytest.mark.slow
def test_intervals_cover_and_equal_solvers_are_rarely_told_apart(design):
    """In 400 trials, a rate of 5% has a standard error of 1.1%."""
    score, difference, told_apart = rates(400, *design)
    assert min(score, difference) > 0.93
    assert told_apart < 0.075


@pytest.mark.parametrize("problems", [6, 12, 72])
def test_intervals_cover_at_any_rate_of_success(problems):
    for rate in (0, 0.02, 0.1, 0.5, 0.95, 1):
        assert coverage(200, rate, problems)[0] >= 0.93


def test_with_many_problems_an_interval_is_little_wider_than_students():
    values = np.random.default_rng(0).random(200)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    low, high = interval(values[:, None], list(map(str, range(200))))
    assert expected.low - 0.006 < low < expected.low + 0.002
    assert expected.high - 0.002 < high < expected.high + 0.006


def test_a_solver_that_never_solves_may_yet_solve_other_problems():
    """One that succeeds on 46% of all problems fails on six in 2.5% of studies."""
    study(
        {("A", f"p{i}", 0): log((8, 1), (0, 2)) for i in range(6)}
        | {("B", f"p{i}", 0): log((8, 1)) for i in range(6)}
    )
    assert column("high", "ranking.csv", "solver")["B"] == pytest.approx(
        1 - 0.025 ** (1 / 6), abs=0.015
    )


def test_one_run_says_nothing_of_the_spread():
    study({("A", "p", 0): log((0, 2)), ("B", "p", 0): log((0, 4))})
    assert {(r["low"], r["high"]) for r in results(Path(), "ranking.csv")} == {("0.0", "1.0")}
    assert set(column("p_holm", "comparisons.csv", "tau").values()) == {1}


def test_copies_of_a_start_add_no_certainty():
    values = np.random.default_rng(1).random((1, 6, 1))
    names = [f"{p}{end}" for p in "abcdef" for end in ["", *(f"-start{n}" for n in range(1, 10))]]
    copied = values.repeat(10, axis=1)
    assert interval(copied[0], names) == pytest.approx(interval(values[0], list("abcdef")))
    sample = inference.sample_of(copied, inference.units_of(names, 1)[1])
    assert inference.p_values(sample, 1) == pytest.approx([2 / 2**6])
    assert inference.units_of(["a", "a-start1"], 1)[0] == "start"


@pytest.mark.parametrize("by_start", [False, True])
def test_copies_of_a_run_are_no_sample(by_start, monkeypatch):
    """A has one lucky run for all 11, and B has 11 runs of its own."""

    def key(solver, k):
        return (solver, f"p-start{k + 1}", 0) if by_start else (solver, "p", k)

    logs = {key("A", k): log((8, 1), (0, 2)) for k in range(11)}
    study(logs | {key("B", k): log((8, 1), (1 + k / 8, 3)) for k in range(11)})
    assert set(column("p", "comparisons.csv", "tau").values()) == {1}
    assert column("copies", "ranking.csv", "solver") == {"A": 10, "B": 0}
    assert column("low", "ranking.csv", "solver")["A"] == 0
    assert {row["mark"] for row in results(Path(), "instances.csv")} == {""}
    assert headline().warnings()["copies"].startswith("runs of A are copies")
    assert not any("leads" in text for text in said(monkeypatch))


def test_two_long_logs_in_turn_are_a_sample_of_two():
    def run(start, k):
        return log(*((start + k % 2 - j, j) for j in range(1, 6)))

    study({(s, "p", k): run(start, k) for s, start in (("A", 5), ("B", 9)) for k in range(8)})
    rows = results(Path(), "comparisons.csv")
    assert {sum(int(row[name]) for name in ("wins", "ties", "losses")) for row in rows} == {2}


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
        assert float(row["low"]) < gaps.mean() < float(row["high"])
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
        ({"A": [3] + [4] * 8} | dict.fromkeys("BCD", [4] * 9), "cannot tell A from B, C or D."),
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
