"""Time the workflow beside release 3, in a temporary folder. Run it on an idle machine.

python scripts/benchmarks/workflow_speed.py [PART ...]

The parts are make, slurm, tests, graph, log, seeds, rows and all. With none named, each is run.
`slurm` needs root on Debian. Release 3 is installed once, in .venv/release-3. The parts `make` and
`tests` measure the last commit, and not the working tree.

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
from releases import RELEASES
from support import BIN, LINE, ROOT, SLURM, results, stable_files, write

COMMAND = BIN / "bilevel-referee"
LOCAL = ("--cores", "2")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# A test of release 3's, which would then add a minute to its time.
HANGS_BY_CHANCE = (
    "tests/harness/test_parallel_methods.py::"
    "test_an_evaluation_in_another_process_is_refused_since_it_would_not_count[inherited]"
)
loop_seconds = []


def time_loop_forever():
    """It takes under 1% of a core, and its wait for a core does not count."""
    while True:
        began = time.thread_time()
        sum(k * k for k in range(100_000))
        loop_seconds.append(time.thread_time() - began)
        time.sleep(2)


def clone(commit, folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)


def release_3():
    """Its checkout, with an environment of its own and no results."""
    folder = BIN.parent / "release-3"
    if not folder.exists():
        clone(RELEASES[3], folder)
    subprocess.run(["make", "install-test", "clean"], cwd=folder, check=True, **QUIET)
    return folder


def both_makes(root):
    """For release 3 and for the last commit, a function that starts `make` with more words."""
    head = root / "head"
    clone("HEAD", head)
    compileall.compile_dir(head / "workflow", quiet=1)
    # Without these stamps, make would install the clone into our own environment.
    write(head, {".venv/installed": "", ".venv/installed-test": ""})

    def start(folder, variables, *words):
        with (root / f"{folder.name}.txt").open("w") as output:
            options = {"env": os.environ | variables, "stdout": output, "stderr": output}
            process = psutil.Popen(["make", *words], cwd=folder, **options)
        process.output = Path(output.name)
        return process

    return (
        partial(start, release_3(), {"PYTEST_ADDOPTS": f"--deselect {HANGS_BY_CHANCE}"}),
        partial(start, head, {"PYTHONPATH": str(head / "workflow")}, f"BIN={BIN}"),
    )


def run(folder, config, *words, command=COMMAND):
    """The seconds, and the largest memory of any one process in MB, Snakemake's own included."""
    write(folder, {"config.yaml": config})
    began = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        words = [command, "run", "config.yaml", *(words or LOCAL)]
        process = subprocess.Popen(words, cwd=folder, stdout=output, stderr=output)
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
    show(measure, f"{rounds} s: {sum(now) / sum(before):.2f}× the time")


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


def slurm(root):
    """The three studies from a cold start, on two local cores and then on a one-node SLURM."""
    folder = root / "local"
    local, memory = run(folder, default_config(folder))
    ratios = time_left_ratios(folder, local)
    show("Cold", f"{local:.0f} s, {solving_seconds(folder):.0f} core-s solving; {memory:.0f} MB")
    show("The time left, over the true one", f"{min(ratios):.2f} to {max(ratios):.2f}")
    cost = results(folder, "cost.csv", "figure3")[-1]
    naive, solves = 3 * int(cost["challenged"]), int(cost["solves"])
    show("Solves for figure3's Complete Referee", f"{solves} of {naive}")
    show("The report", f"{(folder / 'results' / 'report.html').stat().st_size / 1e6:.1f} MB")
    if os.geteuid() == 0 and shutil.which("apt-get"):
        on_slurm = run_on_slurm(root / "slurm")
        assert_same_files(folder, root / "slurm")
        show("On SLURM", f"{on_slurm} s, {on_slurm / local:.2f}× the local time")
    else:
        show("On SLURM", "not measured: it needs root on Debian")


def signal_all(process, number):
    """Send the signal to a process and its descendants, until no new one has appeared."""
    sent = set()
    with suppress(psutil.NoSuchProcess):
        while new := {process, *process.children(recursive=True)} - sent:
            for each in new:
                with suppress(psutil.NoSuchProcess):
                    each.send_signal(number)
            sent |= new


def seconds_of(start, *words):
    began = time.perf_counter()
    if (process := start(*words)).wait():
        sys.exit(process.output.read_text()[-3000:])
    return time.perf_counter() - began


def make(root):
    """`make` from a cold start, and with nothing to do.

    A cold run takes minutes, in which the machine's speed can change by more than the two differ.
    So each has both cores for a few seconds, while the other is stopped.
    """
    starts = both_makes(root)
    processes, cold = {}, [0.0, 0.0]
    for number, start in enumerate(starts):
        processes[number] = start()
        signal_all(processes[number], signal.SIGSTOP)
    while processes:
        for number, process in processes.copy().items():
            signal_all(process, signal.SIGCONT)
            began = time.perf_counter()
            try:
                assert process.wait(3) == 0, "make failed."
                del processes[number]
            except psutil.TimeoutExpired:
                signal_all(process, signal.SIGSTOP)
            cold[number] += time.perf_counter() - began
    assert_same_efforts(root / "head", BIN.parent / "release-3")
    show_beside("`make`, cold", *([seconds] for seconds in cold))
    idle = [[], []]
    for number in 3 * (0, 1, 1, 0):
        idle[number].append(seconds_of(starts[number]))
    show_beside("`make`, with nothing to do", *idle)


def tests(root):
    """One after the other, since some tests have time limits."""
    show_beside("`make test`", *([seconds_of(start, "test")] for start in both_makes(root)))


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
    commands = {"Now": COMMAND, "Release 3": release_3() / ".venv" / "bin" / COMMAND.name}
    for name, seeds in (("Now", 3), ("Now", 30), ("Release 3", 30)):
        config = {"instances": "all", "seeds": list(range(seeds)), "solvers": solvers}
        words = *SLURM, "--dry-run", "--quiet", "all"
        seconds, memory = run(root / f"{name} {seeds}", config, *words, command=commands[name])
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
        "make": make,
        "slurm": slurm,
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
