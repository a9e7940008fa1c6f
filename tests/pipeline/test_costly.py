"""Whole workflows on a black box that takes its time. Its calls are counted from outside."""

import os
import random
import signal
import subprocess

import psutil
import pytest

import forks
from bilevel_referee import InputError
from costly import CHECKS_OF_A_CHALLENGE, CHECKS_OF_A_JOB, calls, falling_log, repeats, slow_box
from support import BIN, EXAMPLES, IN_PLACE, has_ended, results, stable_files, wait_for, write
from tasks import work

TARGET = "results/studies/main/solved.csv"


def tables(folder):
    return stable_files(folder / "results" / "studies" / "main")


def test_many_kills_give_the_bytes_of_an_undisturbed_run_and_lose_no_evaluation(tmp_path):
    config = {
        "instances": ["box.py"],
        "budget": {"upper": 4, "lower_per_variable": 10, "lower": 35},
        "solvers": {
            "nested": {"lower": "cs"},
            "whole": {"algorithm": "bl-cma-es"},
            "program": {"command": ["perl", f"{EXAMPLES}/compass.pl", "{seed}", "9"]},
        },
        "panels": {"p": {"referees": [{"method": "global", "lower_per_variable": 15}]}},
        "studies": {"main": {"strategies": ["complete"], "history": "all", "eps_obj": 1e-6}},
    }
    calm, killed = tmp_path / "calm", tmp_path / "killed"
    for folder in (calm, killed):
        write(folder, {"box.py": slow_box(), "config.yaml": config})
    work(calm)
    points = len(calls(calm)) - repeats(calm)
    moments = sorted(random.Random(0).sample(range(1, points - 20), 2))
    for moment in moments:
        words = [BIN / "bilevel-referee", "run", "config.yaml", TARGET, "--cores", "1"]
        process = forks.start(words, killed)
        wait_for(lambda moment=moment: len(calls(killed)) - repeats(killed) >= moment)
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        wait_for(lambda family=family: all(map(has_ended, family)))
    work(killed)
    assert tables(killed) == tables(calm)
    assert {call[:3] for call in calls(killed)} == {call[:3] for call in calls(calm)}
    # Each kill costs the evaluation under way, and the checks of the new workflow and of its job.
    assert repeats(killed) <= repeats(calm) + len(moments) * (1 + 2 * CHECKS_OF_A_JOB)
    assert repeats(calm) <= 5 * CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE

    # With a larger budget, every solver goes on from the store.
    config["budget"]["lower"], before = 45, repeats(killed)
    work(killed, config)
    assert len(calls(killed)) - repeats(killed) > points
    assert repeats(killed) <= before + 5 * CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE


def test_an_outage_stops_the_workflow_and_the_next_run_gives_the_undisturbed_tables(tmp_path):
    """f fails for 30 calls within the run, and later for 400 within a referee's solve."""
    outage = """
def f(x, y):
    call("f", x, y)
    with open("count.txt", "a") as file: number = file.tell(); file.write(".")
    if os.path.exists("down") and (40 <= number < 70 or 160 <= number < 560):
        raise RuntimeError("no licence")
    return (x[0] + y[0] - 1)**2
"""
    config = {"instances": ["box.py"], "budget": {"upper": 4, "lower_per_variable": 20}}
    config["solvers"] = {"nested": {"lower": "cs"}, "logged": {"logs": "a.csv"}}
    config["panels"] = {"p": {"referees": [{"method": "cs", "lower_per_variable": 30}]}}
    config["studies"] = {"main": {"strategies": ["complete"], "eps_obj": 1e-6}}
    calm, hit = tmp_path / "calm", tmp_path / "hit"
    for folder in (calm, hit):
        write(folder, {"box.py": slow_box() + outage, "a.csv": falling_log(4)})
    work(calm, config)
    for made in (70, 560):
        write(hit, {"down": ""})
        with pytest.raises(InputError, match=r"has an outage.*no licence"):
            work(hit, config)
        write(hit, {"count.txt": "." * made})
    work(hit, config)
    assert tables(hit) == tables(calm)
    assert repeats(hit) <= repeats(calm) + 40


def test_rows_and_claims_are_shared_evenly_between_the_cores(bench):
    write(bench.folder, {"box.py": slow_box(), "a.csv": falling_log(16)})
    bench.config.update(instances=["box.py"], solvers={"A": {"logs": "a.csv"}})
    bench.config["panels"]["spy"]["referees"] = [{"method": "cs", "lower_per_variable": 20}]
    bench.study["eps_obj"] = 1e-6
    bench.config["panels"]["spy"]["start"] = "claimed"
    bench.run("--cores", 4)
    shards = sorted(bench.folder.glob("results/job-logs/presolve/*/claims-*.log"))
    assert ["4 fresh" in log.read_text() for log in shards] == [True] * 4
    assert "Referee solves: 16 fresh" in bench.said
    at_rows = {}
    for name, x, _, process in calls(bench.folder):
        at_rows.setdefault(x, process) if name == "F" and float.fromhex(x) > 1 else None
    assert len(set(at_rows.values())) == 1 + 4  # The first row alone, and then each core.
    assert repeats(bench.folder) <= 13 * CHECKS_OF_A_JOB + CHECKS_OF_A_CHALLENGE
    verdicts = [row["verdict"] for row in results(bench.folder, "verdicts.csv")]
    assert verdicts == ["upheld", "revoked"] * 8


def test_a_referee_at_its_time_limit_revokes_and_is_not_tried_twice(bench):
    code = (
        IN_PLACE
        + "def solve(evaluate, start, budget, rng, x):\n open('solves.txt', 'a').write('r 0\\n')\n"
    )
    code += " evaluate(1 - x)\n for step in range(budget): evaluate([step / budget])"
    write(bench.folder, {"box.py": slow_box(0.05), "a.csv": falling_log(2), "slow.py": code})
    bench.config.update(instances=["box.py"], solvers={"A": {"logs": "a.csv"}})
    bench.config.update(
        panels={"p": {"referees": ["slow.py:solve"]}}, time_limit={"challenge": 0.5}
    )
    assert len(bench.run()) == 2
    rows = results(bench.folder, "verdicts.csv")
    assert [row["verdict"] for row in rows] == ["inconclusive", "revoked"]
    assert "passed its time limit of 0.5 s" in rows[1]["note"]


def test_two_jobs_at_once_never_share_a_scratch_file_and_a_solver_keeps_its_own(bench):
    script = """echo "$@" > input.dat; sleep 0.02
awk '{ printf "%.17g\\n", $1 == "upper" ? $2^2 + $3^2 : ($2 + $3 - 1)^2 }' input.dat"""
    solver = 'echo $1 > trace; for x in 3 2; do echo "claim $x.$1 -2"; read a; done'
    write(bench.folder, {"box.sh": script, "solve.sh": solver, "input.dat": "left over"})
    bench.config["instances"] = [{"name": "box", "command": "sh box.sh", "x0": [1], "y0": [1]}]
    bench.config.update(solvers={"S": {"command": "sh solve.sh {seed}"}}, seeds=2)
    bench.run()
    rows = results(bench.folder, "verdicts.csv")
    assert [row["verdict"] for row in rows] == ["upheld", "revoked", "revoked", "revoked"]
    for row in rows:
        x, y = (float(row[name].strip("[]")) for name in "xy")
        assert (float(row["F"]), float(row["f"])) == (x**2 + y**2, (x + y - 1) ** 2)
    traces = sorted(bench.folder.glob("results/runs/*/*/seed-*.files/trace"))
    assert [trace.read_text() for trace in traces] == ["0\n", "1\n"]
    assert (bench.folder / "input.dat").read_text() == "left over"


def test_each_run_checks_stored_values_though_nothing_is_due(bench, tmp_path):
    write(tmp_path, {"unseen": "1"})
    write(bench.folder, {"box.sh": f"cat {tmp_path}/unseen"})
    bench.config["instances"] = [{"name": "box", "command": "sh box.sh", "x0": [1], "y0": [1]}]
    bench.work()
    write(tmp_path, {"unseen": "2"})
    bench.run(status=2)
    assert "box is not the function that it was" in bench.said
    assert "Traceback" not in bench.said


def test_a_program_that_stays_is_started_once_for_a_batch_and_once_for_a_panel(bench):
    loop = """$| = 1; open(my $log, ">>", "starts.txt"); print $log "s"; close $log;
while (<STDIN>) { ($l, $x, $y) = split; print $l eq "upper" ? $x**2 : ($x + $y - 1)**2, "\\n" }"""
    entry = {
        "name": "box",
        "command": "perl box.pl",
        "input": "lines",
        "workdir": "shared",
        "x0": [1],
        "y0": [1],
    }
    write(bench.folder, {"box.pl": loop})
    bench.config.update(
        instances=[entry], solvers={"S": {"lower": "mads"}}, seeds=3, runs_per_job=3, shards=1
    )
    bench.config.update(panels={"p": {"referees": ["cs", "mads"]}}, budget={"upper": 2})
    bench.run()
    assert (bench.folder / "starts.txt").read_text() == "ss"


def test_a_long_job_reports_its_progress(bench):
    write(bench.folder, {"box.py": slow_box(0.05)})
    bench.config.update(instances=["box.py"], solvers={"S": {"lower": "cs"}})
    write(bench.folder, {"config.yaml": bench.config})
    words = [BIN / "bilevel-referee", "run", "config.yaml", TARGET]
    process = subprocess.Popen(
        words, cwd=bench.folder, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        line = next(line for line in process.stderr if " tasks, " in line)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert " 0/" in line
    assert " evaluations, " in line
    assert line.endswith(" left\n")
