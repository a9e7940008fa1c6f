"""A file that holds several runs is split where a study asks for that, and is otherwise refused."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from bilevel_referee import InputError, load_problem, referee_log
from scoring import FOLDER, do
from support import HEADER, LINE, LINE_FILE, LOG_A, LOG_B, results, write
from tasks import TABLES, work

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

WIDE = {"F": "x1 + x2", "f": "(y1 - x2)^2", "x0": [0, 0], "y0": [0]}
RUNS = {
    ("line", 0): LOG_A,
    ("line", 1): LOG_B,
    ("wide", 0): "x1,x2,y1,n_ul,n_ll\n1,1,1,1,5\n0,0,3,2,9\n",
    ("wide", 1): "x1,x2,y1,n_ul,n_ll\n2,2,2,1,7\n",
}


def joined(runs):
    """Their rows in turn, so that no count goes down."""
    frames = (
        pd.read_csv(io.StringIO(RUNS[run])).assign(instance=run[0], seed=run[1]) for run in runs
    )
    return pd.concat(frames).sort_values(["n_ul", "n_ll"])


def config(logs, instances=("line", "wide"), missing="error", **more):
    write(Path(), {"line.yaml": LINE_FILE, "wide.yaml": WIDE})
    return {
        "instances": [f"{name}.yaml" for name in instances],
        "solvers": {"A": {"logs": logs, "missing": missing}},
        "panels": {"one": {"referees": ["cs"]}},
        **more,
    }


def test_one_file_gives_the_verdicts_of_a_file_for_each_run_and_so_does_its_pack():
    write(Path(), {"{}-{}.csv".format(*run): text for run, text in RUNS.items()})
    do(config("{instance}-{seed}.csv", seeds=2))
    expected = results(Path(), "verdicts.csv")
    assert {(row["instance"], int(row["seed"])) for row in expected} == set(RUNS)
    joined(RUNS).to_csv("all.csv.gz")
    joined(RUNS).to_json("all.jsonl", orient="records", lines=True)
    for name in ("line", "wide"):
        joined([(name, 0), (name, 1)]).to_csv(f"{name}.csv")
    for seed in (0, 1):
        joined([("line", seed), ("wide", seed)]).to_csv(f"{seed}.csv")
    for logs in ("all.csv.gz", "all.jsonl", "{seed}.csv", "{instance}.csv"):
        do(config(logs, seeds=2), "pack")
        assert results(Path(), "verdicts.csv") == expected
        assert {row["warnings"] for row in results(Path(), "runs.csv")} == {""}
    assert zipfile.ZipFile(FOLDER / "pack.zip").read("logs/4.csv").count(b"\n") == 2
    (FOLDER / "pack.zip").rename("pack.zip")
    do({**config("", seeds=2), "solvers": {"A": {"pack": "pack.zip"}}})
    assert results(Path(), "verdicts.csv") == expected


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ([("line", 0), ("line", 1)], "holds several runs: its column seed has 1, 0"),
        ([("line", 0), ("wide", 0)], "holds several runs: its column instance has wide, line"),
    ],
)
def test_outside_a_study_it_is_refused(runs, message):
    joined(runs).to_csv("log.csv")
    for log in ("log.csv", joined(runs), joined(runs).set_index(["instance", "seed"])):
        with pytest.raises(InputError, match=message):
            referee_log(log, load_problem(LINE), ["cs"])


@pytest.mark.parametrize(
    ("logs", "more", "message"),
    [
        ("all.csv", {}, "holds several runs: its column seed"),
        ("all-{seed}.csv", {"seeds": 1}, "holds several runs: its column seed"),
        ("all.csv", {"seeds": 3}, "its column seed has no 2, only 1, 0.*missing: failed"),
        ("line.csv", {"seeds": 2}, "its column instance has no wide, only line"),
        ("a.csv", {}, r"has no column instance.*\{instance\}"),
        ("gaps.csv", {"seeds": 2}, "line 3: has no seed"),
        ("cases.csv", {"seeds": 1}, "spells one name as line, LINE"),
    ],
)
def test_a_study_that_does_not_ask_for_its_runs_is_refused(logs, more, message):
    for name in ("all.csv", "all-0.csv"):
        joined(RUNS).to_csv(name)
    joined([("line", 0), ("line", 1)]).to_csv("line.csv")
    gaps = f"instance,seed,{HEADER}line,0,1,1,1,9\nline,,1,1,2,19\nline,1,1,1,1,9\n"
    cases = f"instance,{HEADER}line,1,1,1,9\nLINE,2,2,2,19\n"
    write(Path(), {"a.csv": LOG_A, "gaps.csv": gaps, "cases.csv": cases})
    with pytest.raises(InputError, match=message):
        do(config(logs, **more))


def test_a_run_that_the_file_lacks_stops_the_workflow_or_counts_as_failed(tmp_path):
    joined(list(RUNS)[:3]).to_csv("all.csv")
    with pytest.raises(InputError, match=r"all\.csv: its column seed has no 1, only 0"):
        work(tmp_path, config("all.csv", seeds=2))
    assert not Path("results/challenges").exists()
    said = work(
        tmp_path, config("all.csv", missing="failed", seeds=2), kinds=[*TABLES, "pack"]
    ).said
    assert "A on wide, seed 1 counts as failed: all.csv: its column seed has no 1" in said
    assert [row["status"] for row in results(Path(), "runs.csv")] == ["ok"] * 3 + ["missing"]


def with_column(column, values):
    pd.read_csv(io.StringIO(LOG_A)).assign(**{column: values}).to_csv("log.csv")
    return config("log.csv", ["line"], seeds=2)


@pytest.mark.parametrize(
    ("column", "values", "warning"),
    [
        ("seed", [71, 15, 33], ""),
        ("solver", ["mine", "", ""], ""),
        ("strategy", ["global", "local", "local"], ""),
        ("problem", ["problems/Line.yaml"] * 3, ""),
        ("instance", ["toy"] * 3, "its column instance says toy"),
    ],
)
def test_one_run_with_such_a_column_is_read_whole(column, values, warning):
    do(with_column(column, values))
    last = results(Path(), "runs.csv")[-1]
    assert (last["rows"], last["warnings"]) == ("3", warning)


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("seed", [0, 0, 0], "its column seed has no 1, only 0"),
        ("instance", ["SMD2"] * 3, "its column instance says SMD2, but the problem is line"),
        ("run", ["a", "b", "a"], "holds several runs: its column run has a, b"),
        ("Solver", ["a", "a", "b"], "holds several runs: its column Solver has a, b"),
    ],
)
def test_rows_of_another_run_are_refused(column, values, message):
    with pytest.raises(InputError, match=f"log.csv: {message}"):
        do(with_column(column, values))


def test_a_log_under_the_name_of_another_instance_is_refused():
    for name in ("line", "wide"):
        joined([("wide", 0)]).to_csv(f"{name}.csv")
    with pytest.raises(InputError, match="says wide, but the problem is line"):
        do(config("{instance}.csv"))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("evaluations raw_y n_ll x0 y0", "n_ul,-,n_ll,x,y"),  # As IOHprofiler writes it.
        ('"n_ul" "value" "n_ll" "x1" "y1"', None),
        ("# n_ul value n_ll x1 y1", None),
    ],
)
def test_a_header_above_each_run_is_named_and_no_hint_would_merge_the_runs(header, columns):
    write(Path(), {"runs.dat": f"{header}\n1 5.0 20 2 -1\n7 1.0 90 1 0\n" * 2})
    with pytest.raises(InputError, match=r"goes down .* header is repeated at line 4") as refused:
        referee_log("runs.dat", load_problem(LINE), ["cs"], columns=columns)
    assert "per-row" not in str(refused.value)
    with pytest.raises(InputError, match="several runs: its header is repeated at line 4"):
        referee_log("runs.dat", load_problem(LINE), ["cs"], columns=columns, counts="per-row")
