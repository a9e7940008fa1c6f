"""Time the workflow beside release 3, in a temporary folder. Run it on an idle machine.

python scripts/benchmarks/workflow_speed.py [PART ...]

The parts are default, turns, tests, graph, log, seeds, rows and all. With none named, each is run.

The part of `default` that is on SLURM needs root on Debian, and is left out elsewhere.

A virtual machine's speed can drift. So each row has the mean time that a fixed loop took since the
row before it. Compare two rows only if their loops agree.
"""

import compileall
import json
import os
import re
import shlex
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import timeit
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

from bilevel_referee.files.document import read_document
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.problems.catalogue import set_members
from releases import RELEASES, check_out
from support import BIN, LINE, ROOT, SLURM, results, stable_files, write

COMMAND = BIN / "bilevel-referee"
LOCAL = ("--cores", "2")
loop_seconds = []


def time_loop_forever():
    """It takes under 1% of a core, and its wait for a core does not count."""
    while True:
        began = time.thread_time()
        sum(k * k for k in range(100_000))
        loop_seconds.append(time.thread_time() - began)
        time.sleep(2)


def write_config(folder, config, env):
    """An `env` is that of release 3, which has the paper's rules and no key for them."""
    own = {key: value for key, value in config.items() if not (env and key == "preset")}
    write(folder, {"config.yaml": own})


def run(folder, config, *words, env=None):
    """The seconds, and the largest memory of any one process in MB, Snakemake's own included."""
    write_config(folder, config, env)
    began = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        words = [COMMAND, "run", "config.yaml", *(words or LOCAL)]
        process = subprocess.Popen(words, cwd=folder, stdout=output, stderr=output, env=env)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.txt").read_text()[-3000:])
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def run_on_slurm(folder):
    """The seconds of the default studies under the shipped profile."""
    config = default_config(folder)
    (folder / "config.yaml").write_text(json.dumps(config))
    words = shlex.join(
        ["timeout", "-s", "KILL", "1200", str(COMMAND), "run", "config.yaml", *SLURM]
    )
    # Timed from within, so that starting SLURM does not count.
    script = f"SECONDS=0; {words} >output.txt 2>&1; echo $? $SECONDS >ended.txt"
    with_slurm = ROOT / "tests" / "cluster" / "with-slurm"
    subprocess.run([with_slurm, "bash", "-c", script], cwd=folder, capture_output=True, check=True)
    status, seconds = map(int, (folder / "ended.txt").read_text().split())
    if status:
        sys.exit((folder / "output.txt").read_text()[-3000:])
    return seconds


def default_config(folder):
    (folder / "resources").mkdir(parents=True)
    shutil.copy(SHIPPED / "resources" / "lambda.csv", folder / "resources")
    return read_document(SHIPPED / "config.yaml").data


def solving_seconds(folder):
    records = (folder / "results" / "cache").rglob("*.records")
    lines = (line for path in records for line in path.read_text().splitlines())
    return sum(json.loads(line.split(" ", 2)[2])[4] for line in lines)


def show(measure, result):
    loop = f"{1000 * statistics.mean(loop_seconds):.1f} ms" if loop_seconds else ""
    loop_seconds.clear()
    print(f"| {measure} | {result} | {loop} |", flush=True)


def show_beside(measure, before, now):
    """From the seconds of each round, under release 3 and now."""
    rounds = " against ".join(", ".join(f"{s:.1f}" for s in own) for own in (now, before))
    show(measure, f"{rounds} s: {sum(before) / sum(now):.2f}× faster")


def assert_same_files(first, second):
    for study in (first / "results" / "studies").iterdir():
        assert stable_files(study) == stable_files(second / study.relative_to(first)), study


def assert_same_efforts(first, second):
    for path in first.glob("results/studies/*/solved.csv"):
        assert path.read_bytes() == (second / path.relative_to(first)).read_bytes(), path


def time_left_ratios(folder, seconds):
    """Each time left that was printed after the first fifth of a run, over the true one."""
    pattern = r"(\d+):(\d+) so far(?:, about (\d+):(\d+) left)?"
    lines = re.findall(pattern, (folder / "output.txt").read_text())
    times = [(60 * int(a) + int(b), 60 * int(c or 0) + int(d or 0)) for a, b, c, d in lines]
    end = times[-1][0]
    return [left / (end - so_far) for so_far, left in times if seconds / 5 <= so_far < end - 3]


def default(root):
    """The three studies: cold, with nothing to do, and with a new τ. Then in batches and on SLURM.

    In the short measures the two releases take turns, so that a drift meets them alike.
    """
    environments = {"old": check_out(RELEASES[3], root / "release-3"), "new": None}
    before, _ = run(root / "old", default_config(root / "old"), env=environments["old"])
    show("Release 3, cold", f"{before:.0f} s")
    folder = root / "new"
    config = default_config(folder)
    local, memory = run(folder, config)
    show_beside("Cold, with a job for each run", [before], [local])
    ratios = time_left_ratios(folder, local)
    assert_same_efforts(folder, root / "old")
    solving = " against ".join(f"{solving_seconds(root / name):.0f}" for name in ("new", "old"))
    show("Of that, solving", f"{solving} core-seconds; at most {memory:.0f} MB")
    show("The time left, over the true one", f"{min(ratios):.2f} to {max(ratios):.2f}")
    batched, _ = run(root / "batched", default_config(root / "batched") | {"runs_per_job": 24})
    assert_same_files(folder, root / "batched")
    show("Cold, with 24 runs to a job", f"{batched:.0f} s")
    if os.geteuid() == 0 and shutil.which("apt-get"):
        on_slurm = run_on_slurm(root / "slurm")
        assert_same_files(folder, root / "slurm")
        show("On SLURM", f"{on_slurm} s, {on_slurm / local:.2f}× the local time")
    else:
        show("On SLURM", "not measured: it needs root on Debian")
    for measure, is_new_tau in (("Nothing to do", False), ("Only τ changed", True)):
        seconds = {"old": [], "new": []}
        for name in 2 * ("old", "new", "new", "old"):
            for study in config["studies"].values() if is_new_tau else ():
                study["tau"] = [1e-1, 1e-3, 10.0 ** -(5 + len(seconds[name]))]
            seconds[name].append(run(root / name, config, env=environments[name])[0])
        show_beside(measure, *seconds.values())
    assert_same_efforts(folder, root / "old")
    cost = results(folder, "cost.csv", "figure3")[-1]
    naive, solves = 3 * int(cost["challenged"]), int(cost["solves"])
    show(
        "Solves for figure3's Complete Referee", f"{solves} of {naive}: {naive / solves:.1f}× fewer"
    )
    show("The report", f"{(folder / 'results' / 'report.html').stat().st_size / 1e6:.1f} MB")


def signal_all(process, number):
    """Send the signal to a process and its descendants, until no new one has appeared."""
    sent = set()
    with suppress(psutil.NoSuchProcess):
        while new := {process, *process.children(recursive=True)} - sent:
            for each in new:
                with suppress(psutil.NoSuchProcess):
                    each.send_signal(number)
            sent |= new


def turns(root):
    """The two cold runs again, each with both cores for a few seconds while the other is stopped.

    A run takes minutes, in which the machine's speed can change by more than the two differ.
    """
    ways = {"old": check_out(RELEASES[3], root / "release-3"), "new": None}
    processes, seconds = {}, dict.fromkeys(ways, 0.0)
    for name, env in ways.items():
        write_config(root / name, default_config(root / name), env)
        words = [COMMAND, "run", "config.yaml", *LOCAL]
        processes[name] = psutil.Popen(words, cwd=root / name, env=env, stderr=subprocess.DEVNULL)
        signal_all(processes[name], signal.SIGSTOP)
    while processes:
        for name, process in processes.copy().items():
            signal_all(process, signal.SIGCONT)
            began = time.perf_counter()
            try:
                assert process.wait(3) == 0, f"The {name} run failed."
                del processes[name]
            except psutil.TimeoutExpired:
                signal_all(process, signal.SIGSTOP)
            seconds[name] += time.perf_counter() - began
    assert_same_efforts(root / "new", root / "old")
    show_beside("Cold, taking turns", [seconds["old"]], [seconds["new"]])


def tests(root):
    """`make test` of each release in a clone of its own, with this environment's tools."""
    seconds = []
    for commit in ("HEAD", RELEASES[3]):
        clone = root / commit
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        compileall.compile_dir(clone / "workflow", quiet=1)
        environment = {**os.environ, "PYTHONPATH": str(clone / "workflow")}
        # Without these stamps, make would install the clone into our own environment.
        write(clone, {".venv/installed": "", ".venv/installed-test": ""})
        words = ["make", "test", f"BIN={BIN}"]
        began = time.perf_counter()
        done = subprocess.run(words, cwd=clone, env=environment, capture_output=True, text=True)
        seconds.append([time.perf_counter() - began])
        show(f"`make test` at {commit}", f"{seconds[-1][0]:.0f} s")
        if done.returncode:
            sys.exit(done.stdout[-3000:] + done.stderr[-3000:])
    show_beside("`make test`", *reversed(seconds))


def small_log(folder):
    """The `referee` command on 20 rows, the median of five calls."""
    folder.mkdir()
    write_log(folder / "log.csv", 20)
    for panel in (["auto"], ["cs", "mads", "mads-quad"], ["ipopt"], ["scip"]):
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
            "preset": "paper",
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
    release_3 = check_out(RELEASES[3], root / "release-3")
    for name, env, seeds in (("Now", None, 3), ("Now", None, 30), ("Release 3", release_3, 30)):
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
        "turns": turns,
        "tests": tests,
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
