import io
import math

import numpy as np
import pandas as pd
import pytest
from optiprofiler.plotting import _get_performance_data_profile_axes

from bilevel_referee import compute_profiles, draw_profiles, load_problem, referee_log
from bilevel_referee.figures.catalogue import PLOTS
from bilevel_referee.scoring import profiles, scores, sensitivity
from bilevel_referee.scoring.benchmark import Benchmark, Counts, Instance
from bilevel_referee.scoring.results import Results
from bilevel_referee.scoring.verdicts import read_verdicts, scored_claims
from bilevel_referee.solvers.run import Budget
from support import INF, LINE, LOG_A, LOG_B, WORKED, exact


def benchmark_of(solvers, instances, seeds):
    return Benchmark(solvers, instances, seeds, "per-seed", Budget(199, 100))


PAIR = benchmark_of(["a", "b"], [Instance("p", 1, 2, 10.0)], [0])


def points_of(n_ul, n_ll, F, f=0, f_admitted=INF):
    """A run's kept claims, as cells of verdicts.csv. F is exact."""
    names = "n_ul", "n_ll", "F", "f", "f_admitted"
    columns = np.broadcast_arrays(n_ul, n_ll, F, f, f_admitted)
    same = {"verdict": "upheld", "kept": "true", "F_rounding": "0"}
    return [same | dict(zip(names, map(str, row))) for row in zip(*columns)]


def kept(**runs):
    return {(s, "p", 0): points_of(*np.array(rows, dtype=float).T) for s, rows in runs.items()}


def results_of(benchmark, points, effort="upper", strategy="none", tau=0.1):
    verdicts = read_verdicts(
        {"strategy": strategy, "solver": solver, "instance": instance, "seed": str(seed)} | row
        for (solver, instance, seed), rows in points.items()
        for row in rows
    )
    return Results(
        benchmark, [strategy], [effort], [tau], scored_claims([verdicts], [strategy]), None
    )


def curves_of(benchmark, points):
    return profiles.curves_from_rows(profiles.profile_rows(results_of(benchmark, points)))


def digits_of(benchmark, points):
    return profiles.digits(benchmark, results_of(benchmark, points).cases["none"])


def efforts(points, tau=0.1, effort="upper", benchmark=PAIR):
    (counts,) = results_of(benchmark, points, tau=tau).counts["none"]
    return benchmark.effort(counts, effort)


def height(x, y, at):
    return np.append(0, y)[np.searchsorted(x, at, side="right")]


@pytest.mark.parametrize("strategy", WORKED)
def test_the_worked_example(strategy):
    problem = load_problem(LINE)
    verdicts = pd.concat(
        referee_log(
            pd.read_csv(io.StringIO(text)), problem, [exact], strategy=strategy, solver=name
        )
        for name, text in (("A", LOG_A), ("B", LOG_B))
    )
    curves = compute_profiles(verdicts, [problem], lambda_=10, tau=[0.1, 0.01], preset="paper")
    rises = curves[(curves["profile"] == "data") & (curves["y"] == 1)]
    found = {(row.tau, row.solver): 4 * row.x for row in rises.itertuples()}
    assert [tuple(found.get((tau, s), INF) for s in "AB") for tau in (0.1, 0.01)] == WORKED[
        strategy
    ]


@pytest.mark.parametrize(
    ("effort", "N", "unit"),
    [("upper", 3, 2), ("lower", 50, 3), ("scaled", 80, 6), ("scaled-upper", 8, 6)],
)
def test_efforts_and_their_units(effort, N, unit):
    (counts,) = results_of(PAIR, kept(a=[(3, 50, 1)])).counts["none"]
    assert PAIR.effort(counts, effort).ravel().tolist() == [N, INF]
    assert PAIR.in_units(counts, effort)[0, 0, 0] == N / unit


def test_profiles_agree_with_optiprofiler():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 6, size=25)
    benchmark = benchmark_of(
        ["a", "b", "c"], [Instance(str(i), int(n), 1) for i, n in enumerate(sizes)], [0, 1]
    )
    work = np.where(rng.random((25, 3, 2)) < 0.3, np.nan, rng.integers(1, 40, (25, 3, 2)))
    work[0] = np.nan
    points = {
        (benchmark.solvers[s], str(i), k): points_of(
            np.array([0, value]), np.zeros(2), np.array([5, -1])
        )
        for (i, s, k), value in np.ndenumerate(work)
        if not np.isnan(value)
    }
    ours = curves_of(benchmark, points)
    least = np.nan_to_num(work, nan=np.inf).min(axis=1)
    oracles = {
        "data": _get_performance_data_profile_axes(work, lambda i, k: sizes[i] + 1),
        "performance": _get_performance_data_profile_axes(work, lambda i, k: least[i, k]),
    }
    for kind, (x, y, _) in oracles.items():
        for s, curve in enumerate(curve for curve in ours if curve.profile == kind):
            at = np.unique(x[np.isfinite(x)])
            runs = np.array([height(x[:, s], y[:, s, k], at) for k in (0, 1)])
            assert len(at) > 20
            assert height(curve.steps.x, curve.steps.y, at) == pytest.approx(runs.mean(axis=0))
            assert height(curve.steps.x, curve.steps.low, at) == pytest.approx(runs.min(axis=0))
            assert height(curve.steps.x, curve.steps.high, at) == pytest.approx(runs.max(axis=0))


@pytest.mark.filterwarnings("error")
def test_edge_cases():
    ties = efforts(kept(a=[(0, 0, -5)], b=[(0, 0, -5)]))
    assert (ties.ravel().tolist(), profiles.ratios(ties).ravel().tolist()) == ([0, 0], [1, 1])
    assert profiles.ratios(efforts(kept(a=[(0, 0, -5)], b=[(2, 0, -5)]))).ravel().tolist() == [
        1,
        INF,
    ]
    assert profiles.ratios(efforts({})).ravel().tolist() == [INF, INF]
    alone = benchmark_of(["a"], PAIR.instances, [0])
    assert efforts(kept(a=[(1, 0, -1), (2, 0, -10), (3, 0, -11)]), benchmark=alone).item() == 2


def test_accuracy():
    digits = digits_of(PAIR, kept(a=[(1, 1, 1000), (2, 2, 1)], b=[(1, 1, 0)]))
    assert digits.ravel().tolist() == [3, INF]
    curve = profiles.share_beyond(np.array([[3.0], [INF], [0.0], [-INF]]))
    assert (curve.x.tolist(), curve.y.tolist()) == ([0, 0, 3], [0.75, 0.5, 0.25])


def test_the_best_value_is_the_lowest_kept_and_not_the_last():
    """As under `history: all`. F⁰ = 12 and F* = 2, so at τ = 0.1 the target is 3."""
    points = kept(a=[(1, 0, 12), (2, 0, 5), (3, 0, 2), (4, 0, 9)], b=[(1, 0, 7), (2, 0, 4)])
    assert efforts(points).ravel().tolist() == [3, INF]


@pytest.mark.filterwarnings("error")
def test_accuracy_is_that_of_the_lowest_kept_value_and_not_the_last():
    """F⁰ − F* = 1,000, and b's lowest is 10 above F*. c keeps nothing, so it has no digits."""
    points = kept(
        a=[(1, 0, 300), (2, 0, -200), (3, 0, 0)], b=[(1, 0, 800), (2, 0, -190), (3, 0, 5)]
    )
    trio = benchmark_of(["a", "b", "c"], PAIR.instances, [0])
    assert digits_of(trio, points).ravel().tolist() == [INF, 2, -INF]


def test_the_first_value_is_the_largest_first_one_and_not_the_largest_kept():
    """F⁰ = 10 and F* = 0, so at τ = 0.1 the target is 1. With F⁰ = 50 or 4, it is 5 or 0.4."""
    points = kept(a=[(1, 0, 10), (2, 0, 50), (3, 0, 1)], b=[(1, 0, 4), (2, 0, 0)])
    assert efforts(points).ravel().tolist() == [3, 2]


def test_counts_and_accuracy_follow_the_definitions_in_any_units_of_F():
    """Against a plain loop. Every number is exact in binary, before and after F ↦ 4F − 100."""
    rng = np.random.default_rng(2)
    benchmark = benchmark_of(["a", "b", "c"], [Instance(str(i), 1, 1) for i in range(20)], [3, 7])
    values = {run: rng.integers(-9, 9, rng.integers(5)).tolist() for run in benchmark.runs()}
    rows, errors = [], []
    for (_, *case), own in values.items():
        rivals = [F for (_, *other), F in values.items() if other == case and F]
        first, best = max((F[0] for F in rivals), default=0), min(map(min, rivals), default=0)
        rows.append(next((n for n, F in enumerate(own) if 4 * (F - best) <= first - best), INF))
        errors.append((min(own) - best) / (first - best or 1) if own else INF)
    assert {0, 1, 2, INF} <= set(rows)
    for scale, shift in ((1, 0), (4, -100)):
        points = {
            run: points_of(np.arange(len(F)), np.zeros(len(F)), scale * np.array(F) + shift)
            for run, F in values.items()
        }
        assert efforts(points, 0.25, benchmark=benchmark).ravel().tolist() == rows
        assert 10 ** -digits_of(benchmark, points).ravel() == pytest.approx(errors)


@pytest.mark.filterwarnings("error")
def test_log_ratios():
    curve = profiles.log_ratios(np.array([[8, 1, INF, INF, 0], [2, 2, 3, INF, 0]]))
    assert curve.y.tolist() == [-1, 0, 0, 2, INF]
    assert curve.x.tolist() == [0, 0.2, 0.4, 0.6, 0.8]


def test_only_two_solvers_get_a_log_ratio_profile():
    for solvers, extra in (("a", set()), ("ab", {"log-ratio"}), ("abc", set())):
        benchmark = benchmark_of(list(solvers), PAIR.instances, [0])
        found = curves_of(benchmark, kept(a=[(1, 1, 0)]))
        assert {curve.profile for curve in found} == {"data", "performance", "accuracy", *extra}


def test_curves_start_at_no_effort_or_a_ratio_of_one_and_read_back_from_their_table():
    """a solves in 1/2 unit and b in 2, so their ratios are 1 and 4. Both reach F*."""
    points = kept(a=[(1, 1, 0)], b=[(4, 4, 0)])
    rows = list(profiles.profile_rows(results_of(PAIR, points)))
    text = pd.DataFrame(rows, columns=profiles.COLUMNS).to_csv(index=False)
    read = profiles.curves_from_rows(pd.read_csv(io.StringIO(text)).to_dict("records"))
    assert [row for curve in read for row in curve.rows()] == rows
    assert [(c.profile, c.effort, c.tau, c.solver, *zip(c.steps.x, c.steps.y)) for c in read] == [
        ("data", "upper", 0.1, "a", (0, 0), (0.5, 1)),
        ("data", "upper", 0.1, "b", (0, 0), (2, 1)),
        ("performance", "upper", 0.1, "a", (1, 1)),
        ("performance", "upper", 0.1, "b", (1, 0), (4, 1)),
        ("log-ratio", "upper", 0.1, "a", (0, -2)),
        ("accuracy", "", None, "a", (0, 1), (0, 1)),
        ("accuracy", "", None, "b", (0, 1), (0, 1)),
    ]


def test_a_curve_has_a_band_only_if_its_seeds_differ():
    assert profiles.share_within(np.array([[1.0, 2.0]]), 0).has_band
    assert not profiles.share_within(np.array([[1.0, 2.0], [2.0, 1.0]]), 0).has_band


@pytest.mark.parametrize("x", [[0], [0, 0.01], [0, 0.25, 900], [0, 500, 600]])
def test_the_axis_of_a_data_profile_shows_every_step_and_at_least_a_decade(x):
    left, right = PLOTS["data"].x_range(np.array(x, dtype=float))
    assert 0 < 10 * left < right
    assert all(left < step < right for step in x[1:])


@pytest.mark.parametrize("largest", [1.0, 900.0])
def test_the_axis_of_a_performance_profile_runs_from_one_past_the_last_step(largest):
    left, right = PLOTS["performance"].x_range(np.array([1, largest]))
    assert left == 1 <= largest < right


def test_solvers_that_tie_up_to_rounding_share_a_rank_and_the_next_is_skipped():
    assert scores.ranks(np.array([0.3, 0.9, 0.1 + 0.2, 0.3 - 1e-9]), np.zeros(4)) == [2, 1, 2, 4]


def test_a_solve_with_no_effort_scores_one():
    counts = results_of(PAIR, kept(a=[(0, 0, 1)])).counts["none"]
    assert scores.run_scores(PAIR, counts, "scaled").ravel().tolist() == [1, 0]


def test_a_score_is_the_area_under_the_data_profile():
    """The horizon is 200 upper evaluations, which are 100 units."""
    rng = np.random.default_rng(1)
    benchmark = benchmark_of(["a"], [Instance(str(i), 1, 1) for i in range(30)], [0])
    counts = np.where(rng.random((1, 30, 1, 1)) < 0.3, np.nan, rng.integers(0, 300, (1, 30, 1, 2)))
    counts = Counts(*np.moveaxis(counts, -1, 0))
    curve = profiles.share_within(benchmark.effort(counts, "upper")[0] / 2, 0)
    area = height(curve.x, curve.y, np.expm1(np.linspace(0, math.log(101), 100_000))).mean()
    assert scores.run_scores(benchmark, [counts], "upper").mean() == pytest.approx(area, abs=1e-4)


def test_sensitivity_marks_where_the_ranking_flips():
    def flips(points):
        rows = sensitivity.sensitivity_rows(results_of(PAIR, points, "scaled", "complete"))
        return {(row["parameter"], row["value"]) for row in rows if row["flip"]}

    # a is the quicker, but its claim is 5e-6 from optimal.
    assert flips(kept(a=[(1, 10, 0, 5e-6, 0)], b=[(5, 50, 0, 0, 0)])) == {("eps_obj", 1e-5)}
    # λ + 100 = 3λ + 60 at λ = 20.
    assert flips(kept(a=[(1, 100, 0)], b=[(3, 60, 0)])) == {("lambda", 30)}


def test_a_figure_is_laid_out_as_the_papers():
    problem = load_problem(LINE)
    verdicts = pd.concat(
        referee_log(
            pd.read_csv(io.StringIO(text)), problem, [exact], strategy=strategy, solver=name
        )
        for strategy in ("none", "complete")
        for name, text in (("_$a", LOG_A), ("b", LOG_B))
    )
    figure = draw_profiles(
        compute_profiles(verdicts, [problem], lambda_=10, tau=[0.1, 0.01], preset="paper")
    )
    assert [axes.get_title() for axes in figure.axes] == ["No Referee", "Complete Referee", "", ""]
    assert "10^{-2}" in figure.axes[2].get_ylabel()
    assert "(n_x+1)(n_y+1)" in figure.axes[2].get_xlabel()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_$a", "b"]
    x, y = figure.axes[0].lines[0].get_data()
    assert (x[1], y.tolist(), figure.axes[0].lines[0].get_drawstyle()) == (
        15,
        [0, 100, 100],
        "steps-post",
    )
