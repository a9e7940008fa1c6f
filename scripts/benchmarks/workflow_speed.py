"""Time the workflow beside release 1, in a temporary folder. Run it on an idle machine.

python scripts/benchmarks/workflow_speed.py [default] [together] [graph] [log] [seeds] [rows] [all]

The part of `default` that is on SLURM needs root on Debian, and is left out elsewhere.

A virtual machine's speed can drift. So each row has the mean time that a fixed loop took since the
row before it. Compare two rows only if their loops agree.
"""

import ctypes
import json
import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

from bilevel_referee.files.document import read_document
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.problems.catalogue import set_members
from releases import RELEASE_1, check_out
from support import BIN, LINE, ROOT, SLURM, results, stable_files

COMMAND = BIN / "bilevel-referee"
LOCAL = ("--cores", "2")
PR_SET_CHILD_SUBREAPER = 36
loop_seconds = []


def time_loop_forever():
    """It takes under 1% of a core, and its wait for a core does not count."""
    while True:
        began = time.thread_time()
        sum(k * k for k in range(100_000))
        loop_seconds.append(time.thread_time() - began)
        time.sleep(2)


def run(folder, config, *words, env=None):
    """The seconds, and the largest memory of any one process in MB, Snakemake's own included."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(config))
    began = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        words = [COMMAND, "run", "config.yaml", *(words or LOCAL)]
        process = subprocess.Popen(words, cwd=folder, stdout=output, stderr=output, env=env)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.txt").read_text()[-3000:])
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def core_seconds(folder, keys, env):
    """The processor time of a cold run. Call it in a process that has no other children."""
    # A worker that outlives its parent, as COBYLA's does, counts only if we adopt it.
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        sys.exit("This process cannot adopt orphaned workers, so their time would be missed.")
    run(folder, default_config(folder) | keys, env=env)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    return os.times().children_user + os.times().children_system


def run_on_slurm(folder, limit, env=None):
    """The default studies under the shipped profile: the seconds, or None if past the limit."""
    config = default_config(folder)
    (folder / "config.yaml").write_text(json.dumps(config))
    words = shlex.join(
        ["timeout", "-s", "KILL", str(limit), str(COMMAND), "run", "config.yaml", *SLURM]
    )
    # Timed from within, so that starting SLURM does not count.
    script = f"SECONDS=0; {words} >output.txt 2>&1; echo $? $SECONDS >ended.txt"
    with_slurm = ROOT / "tests" / "cluster" / "with-slurm"
    subprocess.run(
        [with_slurm, "bash", "-c", script], cwd=folder, env=env, capture_output=True, check=True
    )
    status, seconds = map(int, (folder / "ended.txt").read_text().split())
    if status and seconds < limit:
        sys.exit((folder / "output.txt").read_text()[-3000:])
    return None if status else seconds


def default_config(folder):
    (folder / "resources").mkdir(parents=True)
    shutil.copy(SHIPPED / "resources" / "lambda.csv", folder / "resources")
    config = read_document(SHIPPED / "config.yaml").data
    del config["panels"]["global"]  # Only the audit has it, and release 1 would refuse it.
    return config


def solving_seconds(folder):
    records = (folder / "results" / "cache").rglob("*.records")
    lines = (line for path in records for line in path.read_text().splitlines())
    return sum(json.loads(line.split(" ", 2)[2])[4] for line in lines)


def show(measure, result):
    loop = f"{1000 * statistics.mean(loop_seconds):.1f} ms" if loop_seconds else ""
    loop_seconds.clear()
    print(f"| {measure} | {result} | {loop} |", flush=True)


def show_cold(measure, folder, seconds, memory, before):
    solving = solving_seconds(folder)
    split = f"{solving:.0f} core-seconds solving, {2 * seconds - solving:.0f} on all else"
    lines = (folder / "output.txt").read_text().count("\n")
    show(
        measure,
        f"{seconds:.0f} s, {before / seconds:.2f}×: {split}; {memory:.0f} MB; {lines} lines",
    )


def assert_same_files(first, second):
    for study in (first / "results" / "studies").iterdir():
        assert stable_files(study) == stable_files(second / study.relative_to(first)), study


def default(root):
    """The three studies, cold: release 1, then a job for each run, batches, and SLURM."""
    release_1 = check_out(RELEASE_1, root / "release-1")
    old, folder, batched = root / "old", root / "default", root / "batched"
    before, memory = run(old, default_config(old), env=release_1)
    show_cold("Release 1", old, before, memory, before)
    config = default_config(folder)
    local, memory = run(folder, config)
    show_cold("A job for each run", folder, local, memory, before)
    figures = run(batched, default_config(batched) | {"runs_per_job": 24})
    show_cold("24 runs to a job", batched, *figures, before)
    assert_same_files(folder, batched)
    if os.geteuid() == 0 and shutil.which("apt-get"):
        seconds = run_on_slurm(root / "slurm", limit=1200)
        assert_same_files(folder, root / "slurm")
        show("On SLURM", f"{seconds} s, {seconds / local:.2f}× the local time")
        limit = round(2 * before)
        seconds = run_on_slurm(root / "old-slurm", limit, release_1)
        steps = re.findall(r"\d+ of \d+ steps", (root / "old-slurm" / "output.txt").read_text())
        unfinished = f"stopped after {limit} s, at {''.join(steps[-1:]) or 'no step'}"
        show("Release 1 on SLURM", f"{seconds} s" if seconds else unfinished)
    else:
        show("On SLURM", "not measured: it needs root on Debian")
    show("Nothing to do", f"{run(folder, config)[0]:.1f} s")
    for study in config["studies"].values():
        study["tau"] = [1e-1, 1e-3, 1e-5]
    show("Only τ changed, in all three studies", f"{run(folder, config)[0]:.1f} s")
    cost = results(folder, "cost.csv", "figure3")[-1]
    naive, solves = 3 * int(cost["challenged"]), int(cost["solves"])
    show(
        "Solves for figure3's Complete Referee", f"{solves} of {naive}: {naive / solves:.1f}× fewer"
    )
    show("The report", f"{(folder / 'results' / 'report.html').stat().st_size / 1e6:.1f} MB")


def together(root):
    """The same cold runs all at once, so that a drift in the machine's speed meets them alike."""
    if sys.platform != "linux":
        show("All at once", "not measured: it needs Linux")
        return
    ways = {
        "Release 1": (root / "old", {}, check_out(RELEASE_1, root / "release-1")),
        "A job for each run": (root / "default", {}, None),
        "24 runs to a job": (root / "batched", {"runs_per_job": 24}, None),
    }
    began = time.perf_counter()
    with ProcessPoolExecutor(len(ways), max_tasks_per_child=1) as pool:
        futures = [pool.submit(core_seconds, *way) for way in ways.values()]
        spent = [future.result() for future in futures]
    show("All at once", f"{time.perf_counter() - began:.0f} s, {sum(spent):.0f} core-seconds")
    for name, seconds in zip(ways, spent, strict=True):
        show(name, f"{seconds:.0f} core-seconds, {spent[0] / seconds:.2f}×")


def small_log(folder):
    """The `referee` command on 20 rows, the median of five calls."""
    folder.mkdir()
    write_log(folder / "log.csv", 20)
    for panel in (["cs", "mads", "mads-quad"], ["ipopt"], ["scip"]):
        words = [COMMAND, "referee", folder / "log.csv", "--problem", LINE]
        words += [f"--referee={name}" for name in panel]
        call = partial(subprocess.run, words, check=True, capture_output=True)
        seconds = statistics.median(timeit.repeat(call, number=1, repeat=5))
        show(f"`referee` on 20 rows, with {', '.join(panel)}", f"{seconds:.2f} s")


def write_log(path, count):
    """Every row has an x of its own, and every third is false."""
    points = ((3 - 2 * row / count, 1e-6 * (row % 3 == 0)) for row in range(count))
    lines = [f"{x!r},{1 - x - e!r},{n},{40 * n}" for n, (x, e) in enumerate(points, 1)]
    path.write_text("\n".join(["x1,y1,n_ul,n_ll", *lines, ""]))


def tenfold(measure, small, large):
    times = f"{small[0]:.1f} s, then {large[0]:.1f} s: {large[0] / small[0]:.1f}×"
    show(measure, f"{times}; at most {large[1]:.0f} MB")


def seeds(folder):
    """figure3 on every sixth problem of the paper's set."""
    figures = []
    for count in (1, 10):
        config = default_config(folder / str(count))
        config.update(instances=set_members("paper")[::6], seeds=list(range(count)), audits={})
        config["studies"] = {"figure3": config["studies"]["figure3"]}
        figures.append(run(folder / str(count), config))
    tenfold("1 seed, then 10", *figures)


def rows(folder):
    """Every row is challenged, under all four strategies."""
    figures = []
    for count in (10_000, 100_000):
        (folder / str(count)).mkdir(parents=True)
        write_log(folder / str(count) / "log.csv", count)
        config = {
            "instances": [LINE],
            "solvers": {"logged": {"logs": "log.csv"}},
            "panels": {"poll": {"referees": ["cs"]}},
            "studies": {"main": {"history": "all", "eps_obj": 1e-13}},
        }
        figures.append(run(folder / str(count), config))
    tenfold("A log of 10,000 rows, then 100,000", *figures)


def graph(root):
    """A dry run under the cluster profile, which plans and builds the whole job graph."""
    solvers = {
        f"s{k}": {"lower": {"method": "mads", "options": {"radius_init": k + 1}}} for k in range(10)
    }
    release_1 = check_out(RELEASE_1, root / "release-1")
    for name, env, seeds in (("Now", None, 3), ("Now", None, 30), ("Release 1", release_1, 30)):
        config = {"instances": "all", "seeds": list(range(seeds)), "solvers": solvers}
        folder = root / f"{name} {seeds}"
        seconds, memory = run(folder, config, *SLURM, "--dry-run", "--quiet", "all", env=env)
        show(
            f"{name}: the job graph for {1710 * seeds:,} runs", f"{seconds:.1f} s; {memory:.0f} MB"
        )


def every_problem(folder):
    config = default_config(folder) | {"instances": "all"}
    seconds, _ = run(folder, config)
    failures = len(list((folder / "results").rglob("*.traceback.txt")))
    solving = f"{solving_seconds(folder):.0f} core-seconds solving"
    show(
        "The three studies on all 171 problems", f"{seconds:.0f} s, {solving}; {failures} failures"
    )


if __name__ == "__main__":
    parts = {
        "default": default,
        "together": together,
        "graph": graph,
        "log": small_log,
        "seeds": seeds,
        "rows": rows,
        "all": every_problem,
    }
    threading.Thread(target=time_loop_forever, daemon=True).start()
    print("| Measure | Result | The fixed loop |\n|---|---|---|")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[name](Path(temporary) / name)
