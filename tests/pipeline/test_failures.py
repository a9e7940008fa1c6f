"""Nothing is lost to a kill, a damaged cache, a full disk, or a solver that fails."""

import os
import random
import resource
import signal
import zlib

import psutil
import pytest

from bilevel_referee.cache.store import Store
from bilevel_referee.errors import StorageError
from bilevel_referee.files.writing import write_file
from support import HEADER, has_ended, results, wait_for, write


@pytest.mark.parametrize(("stage", "kill"), [("run", signal.SIGINT), ("challenge", signal.SIGKILL)])
def test_a_killed_workflow_repeats_only_the_solve_under_way(bench, kill, stage):
    if stage == "run":
        bench.config["solvers"] = {"nested": {"upper": "cs", "lower": "spy.py:solve"}}
        bench.config["budget"] = {"upper": 6}
    with bench.paused(4) as process:
        solver = psutil.Process(int((bench.folder / "paused.txt").read_text()))
        os.killpg(process.pid, kill)
        process.wait()
        wait_for(lambda: has_ended(solver))
    # A run ends by checking that its lower method repeats itself, with one more solve.
    assert len(bench.run()) == 3 + (stage == "run")
    assert bench.new[0] == bench.solves()[3]
    assert {row["status"] for row in results(bench.folder, "runs.csv")} == {"ok"}


def test_damaged_records_are_solved_again(bench):
    bench.work()
    (path,) = (bench.folder / "results" / "cache").rglob("*.records")
    path.write_bytes(path.read_bytes().replace(b"[[-1.0]", b"[[-7.0]")[:-9])
    bench.study["eps_obj"] = 1e-8
    assert bench.work() == [0.5, 2]


def test_no_damage_to_a_store_ever_gives_a_wrong_record(tmp_path):
    rng, store = random.Random(0), Store(tmp_path)
    for number in range(20):
        store.add(str(number), [number / 7])
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for _ in range(300):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + rng.randbytes(rng.randrange(4)) + whole[at + 1 :])
        store = Store(tmp_path)
        found = {number: store.get(str(number)) for number in range(20)}
        assert all(value in (None, [number / 7]) for number, value in found.items())
        assert list(found.values()).count(None) <= 2


def test_a_cache_of_format_1_opens(tmp_path):
    (tmp_path / "old.v1.records").write_text(
        f"{zlib.crc32(b'k [[0.5],Infinity]'):08x} k [[0.5],Infinity]\n"
    )
    assert Store(tmp_path).get("k") == [[0.5], float("inf")]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_file(tmp_path / "table.csv", "old")
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, hard))
    try:
        with pytest.raises(StorageError, match=r"table\.csv: cannot be written"):
            write_file(tmp_path / "table.csv", "new" * 100)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_is_a_clear_error_and_spoils_nothing(bench):
    """The kernel refuses to let a file grow, from within the job that fills the cache."""
    limit = (
        "import os, psutil, resource, sys\nfrom spy import solve\n"
        "if os.path.exists('full') and 'challenge' in sys.argv:\n"
        "    job = psutil.Process().parent().ppid()\n"
        "    resource.prlimit(job, resource.RLIMIT_FSIZE, (1000, 1000))\n"
    )
    rows = "".join(f"{x},{1 - x},{41 - x},{41 - x}\n" for x in range(40, 3, -1))
    write(bench.folder, {"limited.py": limit, "full": "", "a.csv": HEADER + rows})
    bench.config["panels"]["spy"]["referees"] = ["limited.py:solve"]
    first = bench.run(status=1)
    assert "cannot be written: File too large" in bench.printed
    assert "Traceback" not in bench.printed + bench.said
    (bench.folder / "full").unlink()
    assert 1 < len(first) < 40
    assert len(first) + len(bench.work()) == 40 + 1
    assert len(results(bench.folder, "verdicts.csv")) == 40


@pytest.mark.keeper
def test_a_solver_that_raises_dies_or_hangs_costs_only_its_own_run(bench):
    code = (
        "import ctypes, os, time\n"
        "def walk(evaluate, start, budget, rng, then):\n"
        "    evaluate([3]), evaluate([2])\n"
        "    if not os.path.exists('mended'): eval(then)\n"
        "    evaluate([0.5])\n"
    )
    write(bench.folder, {"walk.py": code})
    endings = {
        "raises": ("1 / 0", "ZeroDivisionError"),
        "dies": ("ctypes.string_at(0)", "signal 11"),
        "hangs": ("ctypes.PyDLL(None).system(b'sleep 600')", "time limit of 3 s"),
    }
    for name, (then, _) in endings.items():
        upper = {"method": "walk.py:walk", "options": {"then": then}}
        bench.config["solvers"][name] = {"upper": upper, "lower": "cs", "time_limit": 3}
    bench.work()
    runs = {row["solver"]: row for row in results(bench.folder, "runs.csv")}
    for name, (_, cause) in endings.items():
        assert (runs[name]["status"], runs[name]["claims"]) == ("failed", "2")
        assert cause in runs[name]["failure"]
        assert (
            "walk.py"
            in (bench.folder / runs[name]["log"]).with_suffix(".traceback.txt").read_text()
        )
        assert f"failed: {name} on line" in bench.said
    bench.run()
    assert "Nothing to be done" in bench.said
    assert "failed: raises on line, seed 0: ZeroDivisionError" in bench.said
    assert "bilevel-referee run config.yaml --retry-failed" in bench.said
    write(bench.folder, {"mended": ""})
    bench.run("--retry-failed")
    assert {(row["status"], row["claims"]) for row in results(bench.folder, "runs.csv")} == {
        ("ok", "3")
    }
    assert not list(bench.folder.rglob("*.traceback.txt"))


def test_a_failed_referee_is_shown_never_cached_and_can_be_retried(bench):
    code = (
        "import os, spy\n"
        "def solve(evaluate, *rest):\n"
        "    assert evaluate([0])[0] or os.path.exists('mended')\n"
        "    spy.solve(evaluate, *rest)\n"
    )
    write(bench.folder, {"flaky.py": code})
    bench.config["panels"]["spy"]["referees"] = ["flaky.py:solve"]
    assert 1 not in bench.work()
    row = results(bench.folder, "verdicts.csv")[1]
    assert (row["verdict"], row["note"]) == (
        "inconclusive",
        "flaky.py:solve failed: AssertionError",
    )
    assert "failed: a referee on line" in bench.said
    write(bench.folder, {"mended": ""})
    assert bench.run("--retry-failed") == [1]
    assert results(bench.folder, "verdicts.csv")[1]["verdict"] == "upheld"
