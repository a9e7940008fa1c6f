"""The table by instance, degenerate instances and regret, from a study and from Python."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bilevel_referee as br
from bilevel_referee.files.tables import write_table
from bilevel_referee.pipeline.steps.score import rescore
from bilevel_referee.scoring.inference import quartiles
from scoring import FLAT, FOLDER, column, headline, log, study
from support import HEADER, INF, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")
KNOWN = {**FLAT, "f": "y1 + 2*x1", "optimum": {"F": 0, "f": 0}}


def five_seeds(**settings):
    """A ends at F = 0, 1, 2 and 3, and its last run is wholly false. B always ends at 5."""
    logs = {("A", "p", k): log((8, 1), (k, 2), (9, 3)) for k in range(4)}
    logs["A", "p", 4] = log((8, 1, 1), (-4, 4, 1))
    logs |= {("B", "p", k): log((8 - k / 8, 1), (5, 2)) for k in range(5)}
    study(logs, KNOWN, strategies=["complete"], reference="known", tau=[0.5, 0.125], **settings)
    return logs


def test_quartiles_are_numpys_and_take_infinities():
    values = np.random.default_rng(0).random((3, 10))
    assert quartiles(values) == pytest.approx(np.quantile(values, [0.25, 0.5, 0.75], axis=1))
    assert quartiles(np.array([INF, 1, 2, 3, 0])).tolist() == [1, 2, 3]
    assert quartiles(np.array([INF, 1, INF, 3])).tolist() == [2.5, INF, INF]


def test_the_table_by_instance():
    """At τ = 0.125 the target is 1. A takes 6 evaluations to succeed, and fails with 14 or 30."""
    five_seeds()
    rows = {(row["strategy"], row["solver"]): row for row in results(Path(), "instances.csv")}
    names = "failures F_error_median F_error_iqr f_error_median f_error_iqr n_ul_median n_ll_median"
    names = [*names.split(), "n_ul_iqr", "success_rate", "ert", "beats_optimum"]
    found = {key: [float(row[name]) for name in names] for key, row in rows.items()}
    assert found["complete", "A"] == [1, 2, 2, 4, 4, 14, 140, 0, 2 / 5, (12 + 28 + 30) / 2, 0]
    assert found["none", "A"] == [0, 2, 2, 4, 4, 14, 140, 0, 3 / 5, (12 + 28 + 30) / 3, 1]
    assert found["complete", "B"] == [0, 5, 0, 10, 0, 6, 60, 0, 0, INF, 0]
    for strategy, last, mark in (("none", 4, "worse"), ("complete", INF, "tie")):
        exactly = stats.PermutationMethod(np.inf)
        p = stats.mannwhitneyu([5] * 5, [0, 1, 2, 3, min(last, 99)], method=exactly).pvalue
        row = rows[strategy, "B"]
        assert (row["versus"], float(row["p"]), row["mark"]) == ("A", pytest.approx(p), mark)
    tex = (FOLDER / "instances.tex").read_text()
    assert r"\quad B† & 5.0e0 (0) & $-$ & 1.0e1 (0) & 6 (0) & 60 (0) & 0 & $\infty$" in tex.replace(
        r"\textdagger{}", "†"
    )
    assert tex.count(": 0/0/1.") == tex.count(": 0/1/0.") == 1


def test_a_lower_error_is_marked_better_and_few_seeds_get_no_mark():
    for seeds, mark in ((4, "better"), (3, "")):
        ends = (("A", 5), ("B", 0))
        study({(s, "p", k): log((F + k, 1)) for s, F in ends for k in range(seeds)})
        assert [row["mark"] for row in results(Path(), "instances.csv")] == ["", mark]


def test_errors_that_differ_by_rounding_tie_in_the_rank_sum_test():
    ends = {"A": 0.3, "B": 0.1 + 0.2, "C": 0.3 + 1e-12}
    logs = {(s, "p", k): log((9 + k, 0), (F, 1)) for s, F in ends.items() for k in range(5)}
    study(logs, KNOWN, reference="known")
    assert [row["mark"] for row in results(Path(), "instances.csv")] == ["", "tie", "worse"]


def test_an_unknown_f_at_the_optimum_leaves_its_error_empty():
    logs = {("A", "p", 0): log((1, 1)), ("B", "p", 0): HEADER}
    study(logs, {**FLAT, "optimum": {"F": 0}}, reference="known")
    rows = results(Path(), "instances.csv")
    assert [(r["F_error_median"], r["f_error_median"]) for r in rows] == [("1.0", ""), ("inf", "")]


@pytest.mark.slow
def test_regret_is_the_median_of_the_runs_between_their_quartiles():
    """After 3 units A's runs have 0, 1, 2 and 3 eighths left, and the revoked one all."""
    five_seeds(more=["draw"])
    rows = [row for row in results(Path(), "regret.csv") if row["solver"] == "A"]
    steps = [[float(row[name]) for name in ("x", "low", "y", "high")] for row in rows]
    assert steps == [[0, 1, 1, 1], [3, 1 / 8, 2 / 8, 3 / 8]]
    figures = sorted(FOLDER.glob("*.svg")) + sorted(FOLDER.glob("*-profiles.tex"))
    assert len(figures) == 10
    assert all("(reference: known)" in path.read_text() for path in figures)
    for suffix in ("svg", "tex"):
        assert "Quartiles of the runs" in (FOLDER / f"regret.{suffix}").read_text()
        assert "Range over the seeds" in (FOLDER / f"data-profiles.{suffix}").read_text()


def test_degenerate_instances_are_listed_and_the_ranking_is_given_without_them():
    shielding, known = {**FLAT, "G": ["1 - y1 + min(x1, 0)^2 - 1.5*max(x1, 0)"]}, KNOWN
    write(Path(), {"shield.yaml": shielding, "record.yaml": known})
    cases = {
        "sound": (log((8, 1), (0, 4)), log((8, 1), (0, 2))),
        "large": (log((1e12, 1), (-1e12, 4)), log((1e12, 1), (-1e12, 2))),
        "flat": (log((3, 1)), log((3, 7))),
        "away": (log((8, 1), (-2e86, 2)), log((8, 1), (0, 2))),
        "shield": (log((8, 1), (-1, 2, 2)), log((8, 1), (1, 2))),
        "record": (log((8, 1), (-1, 2)), log((8, 1), (0, 2))),
        "revoked": (log((0, 1, 1)), HEADER),
    }
    logs = {(s, name, 0): text for name, own in cases.items() for s, text in zip("AB", own)}
    study(logs, strategies=["none", "complete"])
    assert {row["instance"]: row["reason"] for row in results(Path(), "degenerate.csv")} == {
        "flat": "flat",
        "away": "runs off",
        "shield": "false",
        "record": "below optimum",
        "revoked": "nothing kept",
    }
    where = {"tau": "all", "strategy": "complete"}
    rest = column("score", "ranking-without-degenerate.csv", "solver", **where)
    assert rest == pytest.approx({"B": 6 / 8, "A": 4 / 8})
    assert column("rank", "ranking.csv", "solver", **where) == {"A": 1, "B": 2}


@pytest.mark.parametrize(("flat", "listed"), [(1, 0), (2, 1)])
def test_an_instance_is_degenerate_if_half_its_seeds_are(flat, listed):
    study({("A", "p", k): log((8, 1), *[(0, 2)] * (k >= flat)) for k in range(4)})
    assert (headline().degenerate_count, headline().rest) == (listed, {})


def verdicts_of(logs, strategies=("complete",)):
    return pd.concat(
        br.referee_log(
            pd.read_csv(io.StringIO(text)),
            br.load_problem(f"{instance}.yaml"),
            ["cs"],
            strategy=strategy,
            eps_obj=1e-9,
            solver=solver,
            seed=seed,
        )
        for strategy in strategies
        for (solver, instance, seed), text in logs.items()
    )


@pytest.mark.parametrize("through_a_file", [False, True])
def test_python_gives_the_tables_of_a_study(through_a_file):
    verdicts = verdicts_of(five_seeds(efforts=["scaled"], **{"lambda": 7}))
    if through_a_file:
        verdicts = pd.read_csv(io.StringIO(verdicts.to_csv(index=False)))
    settings = {"reference": "known", "tau": [0.5, 0.125], "lambda_": {"p": 7, "unused": 1}}
    budget = {"budget_upper": 509, "lower_per_variable": 10, "preset": "paper"}
    frames = br.compute_tables(verdicts, [br.load_problem("p.yaml")], **settings, **budget)
    assert len(frames) == 11
    for name, frame in frames.items():
        write_table(Path("own.csv"), frame.columns, frame.astype(object).to_numpy().tolist())
        own, expected = (
            pd.read_csv(path).drop(columns="effort_marks", errors="ignore")
            for path in ("own.csv", FOLDER / f"{name}.csv")
        )
        pd.testing.assert_frame_equal(own, expected, check_dtype=False)
    figure = br.draw_profiles(frames["regret"], "regret")
    assert "reference: known" in figure.texts[0].get_text()


@pytest.mark.filterwarnings("error")
def test_a_run_with_no_claims_counts_in_python():
    write(Path(), {"p.yaml": FLAT})
    logs = {(s, "p", k): HEADER for s in "AB" for k in (0, 1)} | {("A", "p", 0): log((0, 2))}
    verdicts, problems = verdicts_of(logs, ["none", "complete"]), [br.load_problem("p.yaml")]
    profiles = br.compute_profiles(verdicts, problems, referees=["cs"])
    data = profiles[profiles["profile"] == "data"]
    assert data.groupby("solver")["y"].max().to_dict() == {"A": 0.5, "B": 0}
    ranking = br.compute_tables(verdicts, problems, referees=["cs"])["ranking"]
    assert set(zip(ranking["solver"], ranking["solved"])) == {("A", 0.5), ("B", 0)}
    with pytest.raises(br.InputError, match="no verdicts for B on p with the seed 1"):
        br.compute_profiles(verdicts.iloc[:-1], problems, referees=["cs"])


def test_each_instance_has_its_own_lambda_in_python():
    write(Path(), {"p.yaml": FLAT, "q-start1.yaml": FLAT, "l.csv": "instance,lambda\np,2\nq,9\n"})
    names = ["p", "q-start1"]
    verdicts = verdicts_of({("A", name, 0): HEADER + "0,0,3,60\n" for name in names})
    problems = [br.load_problem(f"{name}.yaml") for name in names]
    for lambdas in ({"p": 2, "q": 9}, pd.Series({"p": 2, "q": 9}), "l.csv"):
        found = br.compute_profiles(verdicts, problems, lambda_=lambdas, tau=[0.1], preset="paper")
        assert (4 * found[found["profile"] == "data"]["x"]).tolist() == [0, 66, 87]
    for settings, message in (
        ({"lambda_": {"p": 2}}, "no row for q-start1"),
        ({"lambda_": {"p": 2, "q": math.nan}}, "must be at least 0"),
        ({"reference": "best"}, "unknown reference"),
        ({"reference": "known"}, "none for p, q"),
        ({"budget_upper": 0}, "at least 1"),
    ):
        with pytest.raises(br.InputError, match=message):
            br.compute_tables(verdicts, problems, preset="paper", **settings)
    with pytest.warns(UserWarning, match="only past the budget"):
        br.compute_tables(verdicts, problems, budget_upper=1, lower_per_variable=1, referees=["cs"])


def test_a_frame_made_by_hand_needs_only_the_columns_that_release_1_read():
    write(Path(), {"p.yaml": FLAT})
    problems = [br.load_problem("p.yaml")]
    run = {"strategy": "my own", "instance": "p", "seed": 0, "row": 1, "kept": True, "n_ll": 0}
    verdicts = pd.DataFrame(
        [{**run, "solver": 1, "n_ul": 2, "F": 0.1 + 0.2}, {**run, "solver": 2, "n_ul": 6, "F": 0.3}]
    )
    assert br.compute_profiles(verdicts[:0], problems).empty
    assert br.compute_tables(verdicts, problems * 2, tau=[0])["solved"]["N"].tolist() == [2, 6]


def by_hand(**changes):
    """Two runs of one claim each. The first one's is revoked by a hair, at a gap of 2e-7."""
    write(Path(), {"p.yaml": FLAT})
    run = {"strategy": "complete", "instance": "p", "seed": 0, "row": 1, "n_ul": 1, "n_ll": 1}
    columns = {"solver": ["A", "B"], "verdict": ["revoked", "upheld"], "kept": [False, True]}
    columns |= {"F": [0, 1], "f": [2e-7, 0], "f_admitted": [0, 0], "by_a_hair": [True, False]}
    frame = pd.DataFrame({k: v for k, v in (run | columns | changes).items() if v is not None})
    return br.compute_tables(frame, [br.load_problem("p.yaml")], preset="paper")


def test_a_hair_whose_gap_is_unknown_is_counted_and_has_no_eps_obj_to_stand_at():
    known, unknown = by_hand()["answers"], by_hand(f=None)["answers"]
    assert known["by_a_hair"].tolist() == unknown["by_a_hair"].tolist() == [1, 0]
    assert known["stand_at"][0] == 1e-6
    assert unknown["stand_at"].isna().all()


@pytest.mark.parametrize(
    "kept", [["false", "TRUE"], [0.0, 1.0], [None, True], pd.array([pd.NA, True], dtype="boolean")]
)
def test_a_frames_flags_may_have_any_type(kept):
    assert by_hand(kept=kept)["solved"]["N"].tolist() == [INF, 2] * 3


@pytest.mark.parametrize("seed", [7.0, 2**100])
def test_a_frames_seed_may_be_any_whole_number(seed):
    assert set(by_hand(seed=[seed, seed])["solved"]["seed"]) == {seed}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kept": None}, "no column kept"),
        ({"kept": ["no", "yes"]}, "column kept has a wrong value: .*'no'"),
        ({"F": [0, "1,5"]}, "column F has a wrong value: .*'1,5'"),
        ({"F": [0, math.nan]}, "a claim with no F"),
        ({"seed": [0, math.nan]}, "an empty cell in the column seed"),
    ],
)
def test_a_frames_bad_cell_is_refused_with_its_column(changes, message):
    with pytest.raises(br.InputError, match=message):
        by_hand(**changes)


def test_a_table_whose_instances_are_interleaved_is_refused():
    study({("A", name, 0): log((8, 1), (0, 2)) for name in "pq"})
    header, *rows = (FOLDER / "verdicts.csv").read_text().splitlines(keepends=True)
    write(FOLDER, {"verdicts.csv": "".join([header, *rows[::2], *rows[1::2]])})
    with pytest.raises(br.InputError, match="the rows of p are not together"):
        rescore(FOLDER)
