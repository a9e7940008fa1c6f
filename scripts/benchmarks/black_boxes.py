"""Time the workflow on black boxes, in a temporary folder. Run it on an idle machine.

python scripts/benchmarks/black_boxes.py [PART ...]

The parts are cores, populations, cheap, resume and store. With none named, each is run.
"""

import compileall
import os
import random
import resource
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests" / "helpers"))

from bilevel_referee.cache.store import Store
from costly import calls, falling_log, repeats, slow_box
from releases import RELEASES, check_out
from support import EXAMPLES, ROOT, stable_files, wait_for, write
from workflow_speed import COMMAND, run

TABLES = "results/studies/main/solved.csv"
# An upper method that spends all its budget, and next to no time.
SAMPLE = "def solve(evaluate, start, budget, rng): evaluate(rng.uniform(-1, 1, (budget, 1)))"
PYTHON_COMMAND = """import sys
x, y = map(float, sys.argv[2:])
print(x**2 + y**2 if sys.argv[1] == "upper" else (x + y - 1) ** 2)
"""
TWO_BY_TWO = """import time
x0 = y0 = [1, 2]
x_bounds = y_bounds = [[-5, 5]] * 2
def F(x, y): return time.sleep(0.1) or sum(a**2 + b**2 for a, b in zip(x, y))
def f(x, y): return time.sleep(0.1) or sum((a + b - 1)**2 for a, b in zip(x, y))
"""
WHOLE = """def solve(problem, budget, rng):
    for x in rng.uniform(-1, 1, (budget.upper, 2)):
        best = problem.y0
        for step in range(40):
            ys = best + 0.7**step * rng.uniform(-1, 1, (16, 2))
            best = ys[problem.lower(x, ys)[0].argmin()]
        problem.claim(x, best)
"""


def cores(folder):
    """16 claims, each challenged by `global` with 100 evaluations of a tenth of a second."""
    config = {
        "preset": "paper",
        "instances": ["box.py"],
        "solvers": {"A": {"logs": "a.csv"}},
        "panels": {"p": {"referees": ["global"]}},
        "studies": {"main": {"strategies": ["complete"]}},
    }
    seconds, tables = {}, []
    for count in (1, 8):
        write(own := folder / str(count), {"box.py": slow_box(0.1), "a.csv": falling_log(16)})
        seconds[count], _ = run(own, config, TABLES, "--cores", str(count))
        tables.append(stable_files(own / "results/studies/main"))
        made = f"{len(calls(own))} calls, {repeats(own)} of them repeats"
        print(f"--cores {count}: {seconds[count]:.1f} s, {made}", flush=True)
    assert tables[0] == tables[1]
    print(f"Speed-up: {seconds[1] / seconds[8]:.2f}×, with the same tables")


def populations(folder):
    """One run with populations of 16, on a black box that sleeps 0.1 s. Snakemake's start counts.

    The runs on one core only sleep, so they all go at once.
    """
    lower = {"upper": 2, "lower_per_variable": 320}
    upper = {"upper": 128, "lower_per_variable": 4}
    sixteen = {"options": {"population": 16}}
    cases = {
        "cma-es below": ({"lower": {"method": "cma-es", **sixteen}}, lower),
        "de above cs": ({"upper": {"method": "de", **sixteen}, "lower": "cs"}, upper),
        "pycma below": ({"lower": "populations.py:pycma"}, lower),
        "pymoo above cs": ({"upper": "populations.py:pymoo", "lower": "cs"}, upper),
        "an algorithm": ({"algorithm": "whole.py:solve"}, lower),
    }

    def one_run(name, count):
        solver, budget = cases[name]
        write(own := folder / f"{name} {count}", {"box.py": TWO_BY_TWO, "whole.py": WHOLE})
        shutil.copy(EXAMPLES / "populations.py", own)
        config = {"instances": ["box.py"], "solvers": {"S": solver}, "budget": budget}
        seconds, _ = run(own, config, "--cores", str(count), "--until", "run_solver")
        return seconds, [
            path.read_bytes() for path in sorted(own.glob("results/runs/*/*/seed-*.*"))
        ]

    with ThreadPoolExecutor(len(cases)) as pool:
        alone = dict(zip(cases, pool.map(partial(one_run, count=1), cases)))
    for name, (before, expected) in alone.items():
        seconds, files = one_run(name, 8)
        assert files == expected != []
        print(f"{name}: {before:.0f} s on 1 core, {seconds:.1f} s on 8: {before / seconds:.2f}×")


def cheap(folder):
    """Each kind beside release 3, in turns, as far as the tables."""
    earlier = check_out(RELEASES[3], folder / "release-3")
    start = {"name": "box", "x0": [1], "y0": [1]}
    for name, instance, upper in (
        ("A Python file", "black_box.py", 250),
        ("A Python file, briefly", "black_box.py", 10),
        ("A Perl command", start | {"command": "perl black_box.pl", "n_g": 1}, 8),
        ("A Python command", start | {"command": [sys.executable, "command.py"]}, 2),
    ):
        config = {
            "instances": [instance],
            "budget": {"upper": upper},
            "solvers": {
                lower: {"upper": "sample.py:solve", "lower": lower} for lower in ("cs", "mads")
            },
            "studies": {"main": {"history": "all", "start": "claimed"}},
        }
        seconds, sizes = ([], []), [0, 0]
        for is_now in (0, 1, 1, 0, 0, 1, 1, 0):
            shutil.rmtree(own := folder / "study", ignore_errors=True)
            shutil.copytree(EXAMPLES, own)
            write(own, {"command.py": PYTHON_COMMAND, "sample.py": SAMPLE})
            command = COMMAND if is_now else earlier
            rules = {"preset": "paper"} if is_now else {}  # Release 3 has no others.
            seconds[is_now].append(
                run(own, config | rules, TABLES, "--cores", "2", command=command)[0]
            )
            files = (path for path in (own / "results").rglob("*") if path.is_file())
            sizes[is_now] = sum(path.stat().st_size for path in files) / 1e3
        then, now = map(statistics.mean, seconds)
        print(
            f"{name}: {now:.1f} s against {then:.1f} s, {now / then:.2f}×; "
            f"results of {sizes[1]:,.0f} kB against {sizes[0]:,.0f} kB",
            flush=True,
        )


def resume(folder):
    """Kill `bl-cma-es` after 614 evaluations, run again, and then raise its budget."""
    config = {
        "preset": "paper",
        "instances": ["box.py"],
        "budget": {"lower": 1000},
        "solvers": {"whole": {"algorithm": "bl-cma-es"}},
        "studies": {"main": {"strategies": ["none"]}},
    }
    write(folder, {"box.py": slow_box(0.02), "config.yaml": config})
    words = [COMMAND, "run", "config.yaml", TABLES]
    process = subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True)
    wait_for(lambda: len(calls(folder)) >= 614)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    for config["budget"]["lower"] in (1000, 1100):
        run(folder, config, TABLES)
    made = len(calls(folder))
    print(f"After a kill and a larger budget: {made:,} calls for {made - repeats(folder):,} points")


def store(folder):
    """A million evaluations in 1,000 files, which a new process opens."""
    rng = random.Random(0)
    for constraints in (0, 8, 50):
        for _ in range(1000):
            writer, values = Store(folder / "store"), [rng.random() for _ in range(1 + constraints)]
            for _ in range(1000):
                writer.add(key := f"l2:{rng.randbytes(12).hex()}", (values, 0.0203))
        subprocess.run([sys.executable, __file__, "--open", folder / "store", key], check=True)
        print(f"  with {constraints} constraints", flush=True)
        shutil.rmtree(folder / "store")


def open_store(folder, key):
    began = time.perf_counter()
    assert Store(Path(folder)).get(key)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"A million evaluations open in {time.perf_counter() - began:.1f} s, {megabytes:.0f} MB",
        end="",
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--open"]:
        open_store(*sys.argv[2:])
        sys.exit()
    compileall.compile_dir(ROOT / "workflow", quiet=1)
    parts = {part.__name__: part for part in (cores, populations, cheap, resume, store)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[name](Path(temporary))
