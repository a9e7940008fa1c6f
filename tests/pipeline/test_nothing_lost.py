"""A damaged file is made again, and a file that we did not write is never overwritten."""

import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, results, stable_files, write


def aside(bench):
    folders = bench.folder.glob("results/set-aside/*")
    files = ((folder, path) for folder in folders for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text() for folder, path in files}


def cut_at_a_line_end(text):
    return "".join(text.splitlines(keepends=True)[:-1])


@pytest.fixture
def done(bench):
    bench.config["solvers"]["C"] = {"upper": "cs", "lower": "cs"}
    bench.config["budget"] = {"upper": 3}
    bench.study["tau"] = [0.1]
    bench.work()
    return bench


def tables(bench):
    return stable_files(bench.folder / "results/studies/main")


def test_any_damaged_or_deleted_file_makes_its_own_task_due(done):
    before = tables(done)
    for pattern, kind in (
        ("runs/*/*/seed-0.csv", "run_solver"),
        ("runs/*/*/seed-0.json", "run_solver"),
        ("challenges/*.csv", "challenge"),
        ("studies/main/runs.csv", "gather"),
        ("studies/main/ranking.csv", "score"),
        ("receipts/main/score.json", "score"),
    ):
        (path,) = (done.folder / "results").glob(pattern)
        for damage in (cut_at_a_line_end, lambda text: "", None):
            path.write_text(damage(path.read_text())) if damage else path.unlink()
            assert done.work() == []
            assert (done.result.done[0], tables(done)) == (kind, before)


def test_a_cut_log_of_an_earlier_release_is_made_again(done):
    """Such a run has no receipt."""
    (receipt,) = done.folder.glob("results/receipts/runs/*/*/*.json")
    (log,) = done.folder.glob("results/runs/*/*/seed-0.csv")
    receipt.unlink()
    done.work()
    assert done.result.done == []
    whole = log.read_text()
    log.write_text(cut_at_a_line_end(whole))
    done.work()
    assert (done.result.done, log.read_text()) == (["run_solver"], whole)


@pytest.mark.parametrize("runs_per_job", [1, 2])
def test_snakemake_makes_them_again_and_they_are_set_aside(done, runs_per_job):
    done.config.update(seeds=2, runs_per_job=runs_per_job)
    done.run()
    before, folder = tables(done), done.folder / "results"
    (log,), challenges = folder.glob("runs/*/*/seed-1.csv"), folder.glob("challenges/*.csv")
    whole = log.read_text()
    edits = {log: cut_at_a_line_end(whole), folder / "studies/main/ranking.tex": "Mine"}
    edits |= {max(challenges, key=lambda path: path.stat().st_mtime): ""}
    edits |= {folder / "studies/main/log-ratio-profiles.pdf": "No figure of three solvers"}
    write(folder, edits)
    assert done.run() == []
    assert (tables(done), log.read_text()) == (before, whole)
    assert aside(done) == {str(path.relative_to(folder)): text for path, text in edits.items()}
    assert "Set aside in results/set-aside/" in done.said


def test_the_users_own_report_is_set_aside_and_clean_spares_all_that_cost_anything(done):
    folder = done.folder / "results"
    write(folder, {"report.html": "Mine"})
    done.run(until=[])
    assert aside(done) == {"report.html": "Mine"}
    mine = {"mine/notes.txt": "", "studies/main/notes.txt": "", "studies/main/ranking.tex": ""}
    write(folder, mine)
    paid = {path for name in ("cache", "runs", "set-aside") for path in (folder / name).rglob("*")}
    subprocess.run([sys.executable, ROOT / "scripts" / "clean.py"], cwd=done.folder, check=True)
    files = filter(Path.is_file, folder.rglob("*"))
    left = {path for path in files if {"receipts", "loaded"}.isdisjoint(path.parts)}
    paid = {path for path in paid if path.is_file() and "loaded" not in path.parts}
    assert left == paid | {folder / name for name in mine}
    assert done.work() == []
    assert (done.result.done, done.result.fresh) == (["challenge", "gather", "score"], 0)
    assert len(results(done.folder, "runs.csv")) == 3
