"""A solver of a published pack in a new study."""

import shutil
import zipfile
from pathlib import Path

import pytest

from bilevel_referee import InputError
from scoring import BUDGET, FLAT, FOLDER, column, do, log, study
from support import HEADER, results, write


@pytest.fixture(autouse=True)
def published(in_an_empty_folder):
    """Their study has no referee, and B's claim at F = 0 is false. Only the pack is left of it."""
    logs = {("A", "p", k): HEADER + "9,0,1,0\n" for k in (0, 1)}
    logs |= {("B", "p", k): log((8, 1), (4 - k, 2), (0, 3, 1)) for k in (0, 1)}
    study(logs, more=["pack"])
    shutil.move(FOLDER / "pack.zip", "theirs.zip")
    shutil.rmtree("results")
    for file in Path().glob("*.csv"):
        file.unlink()


def enter(*more, entry=None, **changes):
    config = {
        "instances": ["p.yaml"],
        "seeds": 2,
        "budget": BUDGET,
        "solvers": {"old": {"pack": "theirs.zip", "solver": "B", **(entry or {})}},
        "panels": {"one": {"referees": ["cs"]}},
        "studies": {"main": {"strategies": ["complete"]}},
    }
    do(config | changes, *more)


def test_its_claims_are_refereed_again_under_any_name_of_the_problem_and_can_be_packed_again():
    write(Path(), {"renamed.yaml": FLAT | {"optimum": {"F": 3}}})
    enter("pack", instances=["renamed.yaml"])
    verdicts = [(row["F"], row["verdict"]) for row in results(Path(), "verdicts.csv")]
    assert verdicts == [
        pair
        for F in ("4.0", "3.0")
        for pair in (("8.0", "upheld"), (F, "upheld"), ("0.0", "revoked"))
    ]
    assert {(r["effort_marks"], r["warnings"]) for r in results(Path(), "runs.csv")} == {
        ("self-reported", "")
    }
    shutil.move(FOLDER / "pack.zip", "theirs.zip")
    enter(entry={"solver": "old"}, seeds=[1])
    assert [(r["F"], r["verdict"]) for r in results(Path(), "verdicts.csv")] == verdicts[3:]


def test_runs_that_had_a_larger_budget_are_cut():
    enter(budget=BUDGET | {"upper": 6})
    assert column("n_ul", "runs.csv", "seed") == {"0": 6, "1": 6}


@pytest.mark.parametrize(
    "change",
    [{"upper": 510}, {"lower": 6000}, {"lower_per_variable": 9}, {"lower_per_variable": 11}],
)
def test_a_budget_that_no_cut_makes_fair_is_refused(change):
    with pytest.raises(InputError, match=r"set `budget: \{upper: 509, lower_per_variable: 10\}`"):
        enter(budget=BUDGET | change)


def test_a_missing_seed_may_count_as_failed():
    enter(entry={"missing": "failed"}, seeds=3)
    assert [row["status"] for row in results(Path(), "runs.csv")] == ["ok", "ok", "missing"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instances": ["edited/p.yaml"]}, "p is not the problem of that name in theirs.zip"),
        ({"instances": ["Mirrlees1999"]}, r"no log at theirs.zip \(Mirrlees1999, seed 0\)"),
        ({"seeds": 3}, r"no log at theirs.zip \(p, seed 2\)"),
        ({"entry": {"solver": "b"}}, "has no solver 'b'; did you mean 'B'"),
        ({"entry": {"pack": "p.yaml"}}, "cannot be read as a pack"),
        ({"entry": {"pack": "none.zip"}}, "none.zip: cannot be read as a pack: No such file"),
        ({"entry": {"lower": "cs"}}, "does not go with 'pack'"),
    ],
)
def test_what_cannot_enter_is_refused(changes, message):
    write(Path(), {"edited/p.yaml": FLAT | {"y0": [1]}})
    with pytest.raises(InputError, match=rf"config\.yaml.*solvers.*{message}"):
        enter(**changes)


@pytest.mark.parametrize("member", ["logs/3.csv", "runs.csv", "study.json"])
def test_an_edited_pack_is_refused(member):
    with zipfile.ZipFile("theirs.zip") as old, zipfile.ZipFile("bad.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + b"\n" * (name == member))
    with pytest.raises(InputError, match=f"{member} has changed since it was packed"):
        enter(entry={"pack": "bad.zip"})
