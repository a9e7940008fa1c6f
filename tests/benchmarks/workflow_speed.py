"""Time the workflow against its targets, in a temporary folder. Run it on an idle machine.

python tests/benchmarks/workflow_speed.py [default] [log] [seeds] [rows] [graph] [all]
"""

import csv
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

from bilevel_referee.files.document import read_document
from bilevel_referee.files.paths import SHIPPED
from bilevel_referee.problems.catalogue import set_members

COMMAND = Path(sys.executable).with_name("bilevel-referee")
CORES = 2
LINE = "LamparielloSagratella2017Ex32"


def run(folder, config, *words):
    """The seconds, and the largest memory of any one process in MB, Snakemake's own included."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(config))
    began = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        words = [COMMAND, "run", "config.yaml", *words, "--cores", str(CORES)]
        process = subprocess.Popen(words, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.txt").read_text()[-3000:])
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def default_config(folder):
    (folder / "resources").mkdir(parents=True)
    shutil.copy(SHIPPED / "resources" / "lambda.csv", folder / "resources")
    return read_document(SHIPPED / "config.yaml").data


def table(folder, study, name):
    with (folder / "results" / "studies" / study / name).open() as file:
        return list(csv.DictReader(file))


def solving_seconds(folder):
    records = (folder / "results" / "cache").rglob("*.records")
    lines = (line for path in records for line in path.read_text().splitlines())
    return sum(json.loads(line.split(" ", 2)[2])[4] for line in lines)


def show(measure, result):
    print(f"| {measure} | {result} |", flush=True)


def default(folder):
    config = default_config(folder)
    seconds, memory = run(folder, config)
    solving = solving_seconds(folder)
    split = f"{solving:.0f} core-seconds solving, {CORES * seconds - solving:.0f} on all else"
    show("The default studies, cold", f"{seconds:.0f} s: {split}; {memory:.0f} MB")
    show("Nothing to do", f"{run(folder, config)[0]:.1f} s")
    for study in config["studies"].values():
        study["tau"] = [1e-1, 1e-3, 1e-5]
    show("Only τ changed, in all three studies", f"{run(folder, config)[0]:.1f} s")
    cost = table(folder, "figure3", "cost.csv")[-1]
    naive, solves = 3 * int(cost["challenged"]), int(cost["solves"])
    show(
        "Solves for figure3's Complete Referee", f"{solves} of {naive}: {naive / solves:.1f}× fewer"
    )
    show("The report", f"{(folder / 'results' / 'report.html').stat().st_size / 1e6:.1f} MB")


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


def graph(folder):
    """A dry run, which plans and builds the whole job graph."""
    solvers = {
        f"s{k}": {"lower": {"method": "mads", "options": {"radius_init": k + 1}}} for k in range(10)
    }
    for count in (1, 3, 30):
        config = {"instances": "all", "seeds": list(range(count)), "solvers": solvers}
        seconds, memory = run(folder, config, "--dry-run", "--quiet", "all")
        runs = 171 * 10 * count
        each = f"{1e3 * seconds / runs:.1f} ms a run"
        show(f"The job graph for {runs:,} runs", f"{seconds:.0f} s, {each}; {memory:.0f} MB")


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
        "log": small_log,
        "seeds": seeds,
        "rows": rows,
        "graph": graph,
        "all": every_problem,
    }
    print("| Measure | Result |\n|---|---|")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[name](Path(temporary) / name)
