"""A job that is forked from the job server behaves as one that started afresh."""

import json
import os
import signal
from pathlib import Path

import psutil
import pytest

from support import has_ended, wait_for, write

# At its import in a job, it notes how that job was started. `draw` comes from no seed of ours.
PROBLEM = """\
import json, os, sys
import numpy as np
x0, y0, workdir = [1], [1], "shared"
def F(x, y): return x[0] ** 2 + y[0] ** 2
def f(x, y): return (x[0] + y[0] - 1) ** 2
if sys.orig_argv[2:3] == ["-m"]:
    seen = {"job": sys.argv[1:], "module": sys.orig_argv[3], "draw": np.random.random()}
    print(json.dumps({**seen, **os.environ}), file=open("jobs.txt", "a"))
"""
FORKED, FRESH = "bilevel_referee.pipeline.server", "bilevel_referee.pipeline"


def jobs_seen(bench, names, *words, **options):
    """What a black box saw in each job: a run and a challenge under each of its names."""
    write(bench.folder, {"line.py": PROBLEM})
    bench.config.update(
        instances=[{"python": "line.py", "name": name} for name in names],
        solvers={"C": {"lower": "cs"}},
        shards=1,
    )
    bench.config["budget"] = {"upper": 2, "lower_per_variable": 5}
    bench.run(*words, until=["main/runs.csv"], **options)
    # Only a job's first import counts, since a later one may be within a seeded solve.
    seen = map(json.loads, reversed((bench.folder / "jobs.txt").read_text().splitlines()))
    return list({tuple(each["job"]): each for each in seen}.values())


def test_each_job_has_its_own_scratch_folder_random_numbers_and_threads(bench, tmp_path):
    scratch = f"challenge:tmpdir={tmp_path}"
    jobs = jobs_seen(bench, "PQ", "--set-resources", scratch, "--set-threads", "run_solver=2")
    # NumPy takes its number of threads at import, so the server could not give the runs two.
    assert {(job["job"][0], job["module"], job["OMP_NUM_THREADS"]) for job in jobs} == {
        ("run_solver", FRESH, "2"),
        ("challenge", FORKED, "1"),
    }
    first, second = (job for job in jobs if job["module"] == FORKED)
    assert first["draw"] != second["draw"]
    assert first["TMPDIR"] == str(tmp_path)
    assert not Path(first["BILEVEL_REFEREE_SERVER"]).parent.exists()


def test_with_no_room_for_a_socket_every_job_starts_afresh(bench, tmp_path):
    (too_long := tmp_path / ("x" * 120)).mkdir()
    jobs = jobs_seen(bench, "P", env={**os.environ, "TMPDIR": str(too_long)})
    assert {job["module"] for job in jobs} == {FRESH}


@pytest.mark.parametrize("victim", ["command", "job", "server", "snakemake"])
def test_a_kill_of_one_process_leaves_none_behind_and_is_never_taken_for_success(bench, victim):
    with bench.paused(2) as snakemake:
        family = psutil.Process(snakemake.pid).children(recursive=True)
        worker = psutil.Process(int((bench.folder / "paused.txt").read_text()))
        _keeper, job, server, *_ = worker.parents()
        (command,) = (each for each in family if each.cmdline()[2:5] == ["-m", FRESH, "challenge"])
        victims = {"command": command, "job": job, "server": server, "snakemake": snakemake}
        os.kill(victims[victim].pid, signal.SIGKILL)
        if victim != "server":
            wait_for(lambda: has_ended(worker))
    wait_for(lambda: all(map(has_ended, family)))
    # Without the server, the job under way goes on, and the later ones start afresh.
    assert bench.status == {"server": 0, "snakemake": -signal.SIGKILL}.get(victim, 1)
    assert ("the job was killed" in bench.said) == (victim == "job")
    assert (bench.folder / "results/studies/main/solved.csv").exists() == (victim == "server")
