"""The workflow on a real SLURM, which `make test-cluster` starts."""

import os
import signal
import subprocess
from collections import Counter

import psutil
import pytest

import forks
from costly import CHECKS_OF_A_CHALLENGE, CHECKS_OF_A_JOB, calls, falling_log, repeats, slow_box
from support import BIN, ROOT, SLURM, command, results, run, stable_files, wait_for, write

pytestmark = pytest.mark.cluster


def jobs(states, field="%i"):
    words = ["squeue", "--noheader", "--format", field, "--states", states]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()


def by_number(line):
    number, _, rest = line.partition("/")
    return int(number), rest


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
    for folder in (local, cluster):
        write(folder, {"config.yaml": config, "dies.py": dies})
    command("run", "config.yaml", cwd=local)
    environment = {**os.environ, "SNAKEMAKE_PROFILE": "slurm"}
    command("run", "config.yaml", *SLURM[2:], cwd=cluster, env=environment)
    # One core each: for 18 runs of 5 minutes, and then for 3 challenges of 30.
    assert [asked for _, asked in sorted(map(by_number, jobs("all", "%i/%C/%l")))[before:]] == [
        "1/1:30:00"
    ] * 2
    assert sum(row["status"] == "failed" for row in results(cluster, "runs.csv")) == 6
    first, second = (stable_files(folder / "results/studies/main") for folder in (local, cluster))
    assert [name for name in first if first[name] != second[name]] == []


def test_a_cancelled_job_resumes_with_its_solves(bench):
    bench.config["solvers"] = {"nested": {"upper": "cs", "lower": "spy.py:solve"}}
    bench.config.update(budget={"upper": 6}, shards=2)
    with bench.paused(4, *SLURM) as process:
        subprocess.run(["scancel", *jobs("running")], check=True)
        assert process.wait() == 1
    assert len(bench.run(*SLURM)) == 3 + 1  # The last checks that the method repeats itself.
    assert bench.new[0] == bench.solves()[3]
    assert [(row["status"], row["rows"]) for row in results(bench.folder, "runs.csv")] == [
        ("ok", "6")
    ]


def test_waiting_jobs_run_what_was_submitted_whatever_is_edited(bench):
    bench.config["solvers"]["C"] = {"upper": "cs", "lower": "spy.py:solve"}
    bench.config["budget"] = {"upper": 3}
    with bench.paused(1, *SLURM):
        write(bench.folder, {"spy.py": "raise SystemExit", "config.yaml": "[not even YAML"})
    assert bench.status == 0, bench.said
    assert bench.revoked() == ["[0.25]", "[0.8]"]


def test_the_whole_workflow_runs_within_one_allocation(tmp_path):
    """The line of docs/cluster.md."""
    command("init", cwd=tmp_path)
    words = ["sbatch", "--wait", "-c", "2", "--wrap", "bilevel-referee run config.yaml --cores 2"]
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(words, cwd=tmp_path, env=environment, check=True)
    (output,) = tmp_path.glob("slurm-*.out")
    assert output.read_text().endswith("Report: results/report.html\n")


def test_a_users_rule_makes_a_log_on_the_cluster_before_there_is_a_plan(bench):
    bench.config["solvers"]["A"]["logs"] = "made.csv"
    snakefile = f"""
module benchmark:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: {bench.config!r}

use rule * from benchmark as benchmark_*

rule make_log:
    input: "a.csv"
    output: "made.csv"
    shell: "cp {{input}} {{output}}"
"""
    write(bench.folder, {"Snakefile": snakefile})
    before = len(jobs("all"))
    words = ["results/studies/main/solved.csv", "--profile", ROOT / "profiles" / "slurm"]
    command(*words, *SLURM[2:], cwd=bench.folder, program="snakemake")
    assert len(jobs("all")) == before + 2  # The user's rule, and the challenge.
    assert bench.revoked() == ["[0.25]", "[0.8]"]


def test_a_costly_black_box_is_spread_over_the_cluster_and_survives_a_cancel(tmp_path):
    config = {
        "instances": ["box.py"],
        "budget": {"upper": 4, "lower_per_variable": 40},
        "solvers": {
            "A": {"logs": "a.csv"},
            "cs": {"lower": "cs"},
            "whole": {"algorithm": "bl-cma-es"},
        },
        "panels": {"p": {"referees": ["mads"]}},
        "studies": {"main": {"strategies": ["complete"]}},
    }
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        write(folder, {"config.yaml": config, "box.py": slow_box(0.05), "a.csv": falling_log(16)})
    run(local)
    words = ["run", "config.yaml", "results/studies/main/solved.csv", *SLURM, "--jobs", "4"]
    process = forks.start([BIN / "bilevel-referee", *words], cluster)
    wait_for(lambda: len(calls(cluster)) > 60)
    subprocess.run(["scancel", *jobs("running,pending")], check=True)
    process.communicate()
    assert process.returncode == 1
    before = len(calls(cluster))
    command(*words, cwd=cluster)
    first, second = (stable_files(folder / "results/studies/main") for folder in (local, cluster))
    assert first == second
    # Two runs twice and the second workflow's start. The shards that evaluate are up to four of the
    # rows, four of the claims and one of the rest. Then the challenge.
    checks = 14 * CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE
    assert repeats(cluster) <= checks + 2 + 2  # Those under way, and the start in both runs.
    spans = {}  # By process: its first and its last call among those of the referee.
    for number, (name, *_, process) in enumerate(calls(cluster)[before:]):
        if name == "f":
            spans[process] = spans.get(process, (number,))[0], number
    at_once = (sum(first < n < last for first, last in spans.values()) for n in range(number))
    assert max(at_once) >= 3


def test_a_run_with_populations_asks_for_several_cores_and_uses_them(tmp_path):
    config = {"preset": "paper", "instances": ["box.py"], "budget": {"upper": 1}}
    config["solvers"] = {"de": {"lower": "de"}, "cs": {"lower": "cs"}}
    config["studies"] = {"main": {"strategies": ["none"]}}
    local, cluster, before = tmp_path / "local", tmp_path / "cluster", len(jobs("all"))
    for folder in (local, cluster):
        write(folder, {"config.yaml": config, "box.py": slow_box(0.05)})
    run(local)
    command("run", "config.yaml", *SLURM, "--cores", 3, "--until", "run_solver", cwd=cluster)
    asked = [own for _, own in sorted(map(by_number, jobs("all", "%i/%C/%m")))[before:]]
    assert sorted(asked) == ["1/2000M", "3/6000M"]
    first, second = (
        [log.read_bytes() for log in sorted(folder.glob("results/runs/*/*/*.csv"))]
        for folder in (local, cluster)
    )
    assert first == second != []
    by_process = Counter(process for name, *_, process in calls(cluster) if name == "f")
    # On the node, Snakemake gives a job no more threads than the machine really has.
    assert sum(count > 15 for count in by_process.values()) == min(3, os.cpu_count()) + 1


@pytest.mark.skipif("ENFORCES_MEMORY" not in os.environ, reason="no control groups of version 1")
def test_a_solver_that_runs_out_of_memory_fails_its_job_and_runs_with_more(bench):
    hungry = "def solve(evaluate, start, *_):\n held = b'x' * 800_000_000\n evaluate(start)"
    write(bench.folder, {"hungry.py": hungry})
    bench.config["solvers"]["C"] = {"upper": "hungry.py:solve", "lower": "cs"}
    bench.run(*SLURM, "--default-resources", "mem_mb=700", status=1)
    assert "memory" in bench.said
    assert not list(bench.folder.glob("results/runs/*/*/*.json"))
    bench.run(*SLURM)
    assert [row["status"] for row in results(bench.folder, "runs.csv")] == ["ok"] * 3


def test_jobs_go_in_arrays_or_in_snakemakes_own_groups(bench):
    bench.config["solvers"]["C"] = {"lower": "cs"}
    bench.config.update(seeds=36, runs_per_job=1, budget={"upper": 2})
    bench.config["studies"]["main"] = {"solvers": ["C"], "strategies": ["none"]}
    bench.run(*SLURM, "--slurm-array-jobs", "all", "--jobs", "8", status=2)
    assert "Add --jobs 36" in bench.said
    bench.run(*SLURM, "--slurm-array-jobs", "all")
    assert len(results(bench.folder, "runs.csv")) == 36
    assert sum("_" in job for job in jobs("all")) >= 1
    bench.config["seeds"] = [40, 41]
    bench.run(*SLURM, "--groups", "run_solver=runs", "challenge=runs")
    assert [row["seed"] for row in results(bench.folder, "runs.csv")] == ["40", "41"]


def test_the_jobs_of_a_killed_workflow_stop_when_the_next_one_starts(bench):
    with bench.paused(2, *SLURM) as process:
        process_number = int((bench.folder / "paused.txt").read_text())
        os.kill(process.pid, signal.SIGKILL)
        write(bench.folder, {"pause-at.txt": "." * 99})
        bench.run()
        wait_for(lambda: not psutil.pid_exists(process_number))
    assert len(bench.solves()) == 6 + 1
