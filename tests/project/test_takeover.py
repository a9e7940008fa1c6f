"""A results folder of release 2 is taken over as it is. The solves are counted from outside."""

import os
import re

from support import ROOT, command, table, write

# A whole algorithm has no cache to fall back on, so to run it again would lose its evaluations.
WHOLE = """
def solve(problem, budget, rng):
    print("whole 0", file=open("solves.txt", "a"))
    problem.upper([2], [-1]), problem.lower([2], [-1]), problem.claim([2], [-1])
"""
# These may gain columns. The others have intervals, which a later release may correct.
TABLES = [
    f"{name}.csv" for name in ("verdicts", "runs", "solved", "curves", "regret", "sensitivity")
]
UNTIL = ["main/solved.csv", "audit/audit.csv"]


def stored(folder):
    """The runs, the solves and the measured λ, with their time stamps."""
    paths = (p for name in ("runs", "cache", "measured") for p in (folder / name).rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths if path.is_file()}


def test_no_solve_and_no_run_is_repeated(bench, release_2):
    write(bench.folder, {"whole.py": WHOLE})
    bench.config["solvers"] |= {
        "nested": {"upper": "cs", "lower": "spy.py:solve"},
        "whole": {"algorithm": "whole.py:solve"},
        "cobyla": {"lower": "cobyla"},
    }
    bench.config.update(budget={"upper": 4}, shards=2)
    bench.config["audits"] = {"audit": {"solvers": ["nested"], "strategies": ["end-point"]}}
    bench.study["lambda"] = "measure"
    assert bench.run(until=UNTIL, env=release_2)
    results, solves = bench.folder / "results", bench.solves()
    before = stored(results)
    tables = {name: table(results / "studies" / "main" / name) for name in TABLES}
    audit = (results / "studies" / "audit" / "audit.csv").read_bytes()

    # A new checkout dates every input later than the results. Under `include:`, Snakemake also
    # compares each job's command and inputs with those that it recorded for release 2.
    for name in ("line.yaml", "a.csv", "whole.py"):
        os.utime(bench.folder / name)
    write(bench.folder, {"Snakefile": f"include: {str(ROOT / 'Snakefile')!r}"})
    targets = [f"results/studies/{name}" for name in UNTIL]
    said = command(*targets, "--cores", 2, cwd=bench.folder, program="snakemake").stderr
    ran = set(re.findall(r"rule (\w+):", said))
    assert "challenge" in ran
    assert not ran & {"run_solver", "measure_lambda"}
    assert re.search(r"Referee solves: 0 fresh, [1-9]", said)
    assert bench.solves() == solves
    assert stored(results) == before
    for name, old in tables.items():
        new = table(results / "studies" / "main" / name)
        assert [{column: row[column] for column in old[0]} for row in new] == old, name
    assert (results / "studies" / "audit" / "audit.csv").read_bytes() == audit
    bench.run(until=UNTIL)
    assert "Nothing to be done" in bench.said
