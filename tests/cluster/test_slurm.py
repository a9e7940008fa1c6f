"""The workflow on a real SLURM, which `make test-cluster` starts."""

import subprocess

import pytest

from support import BIN, command, results, stable_files, wait_for, write

pytestmark = pytest.mark.cluster

# This SLURM has no accounting database.
SLURM = ["--profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account"]
SLURM += ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]


def jobs(states):
    words = ["squeue", "--noheader", "--format", "%i", "--states", states]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()


def test_a_cluster_gives_the_tables_of_a_local_run_in_few_submissions(tmp_path):
    config = {
        "instances": ["Bard1988Ex3", "Mirrlees1999", "Outrata1990Ex2a"],
        "seeds": [0, 1],
        "budget": {"upper": 20},
        "solvers": {
            "cs": {"lower": "cs"},
            "quad": {"lower": "mads-quad"},
            "dies": {"upper": "dies.py:solve", "lower": "cs"},
        },
        "panels": {"p": {"referees": ["mads-quad", "ipopt"]}},
    }
    dies = "import os\ndef solve(evaluate, start, *_):\n evaluate(start)\n os._exit(1)"
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    before = len(jobs("all"))
    for folder, options in ((local, []), (cluster, SLURM)):
        write(folder, {"config.yaml": config, "dies.py": dies})
        command("run", "config.yaml", *options, cwd=folder)
    # 18 runs, 3 challenges, 7 jobs for tables and figures, and the report.
    assert len(jobs("all")) - before == 4
    assert sum(row["status"] == "failed" for row in results(cluster, "runs.csv")) == 6
    first, second = (stable_files(folder / "results/studies/main") for folder in (local, cluster))
    assert [name for name in first if first[name] != second[name]] == []


def test_a_cancelled_job_resumes_with_its_solves(bench):
    bench.config["solvers"] = {"nested": {"upper": "cs", "lower": "spy.py:solve"}}
    bench.config.update(budget={"upper": 6}, shards=2)
    write(bench.folder, {"config.yaml": bench.config, "pause-at.txt": "4"})
    words = [BIN / "bilevel-referee", "run", "config.yaml", *SLURM]
    workflow = subprocess.Popen(words, cwd=bench.folder)
    wait_for((bench.folder / "paused.txt").exists)
    subprocess.run(["scancel", *jobs("running")], check=True)
    assert workflow.wait() == 1
    (bench.folder / "pause-at.txt").unlink()
    assert len(bench.run(*SLURM)) == 3
    assert bench.new[0] == bench.solves()[3]
    assert [(row["status"], row["rows"]) for row in results(bench.folder, "runs.csv")] == [
        ("ok", "6")
    ]
