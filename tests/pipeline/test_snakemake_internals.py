"""Each way in which we change Snakemake's state, seen from outside. A new Snakemake must pass."""

import re
import shutil

from support import ROOT, command, write

SOLVED = "results/studies/main/solved.csv"


def test_a_changed_setting_is_forced_with_no_records_and_touch_cannot_hide_it(bench):
    bench.run()
    assert bench.revoked() == ["[0.25]", "[0.8]"]
    shutil.rmtree(bench.folder / ".snakemake")
    bench.study["eps_obj"] = 0.3  # The false claims' gaps are 0.25 and 0.36.
    bench.run("--touch", status=2)
    assert "--touch changes nothing here: 3 tasks are still to do" in bench.said.splitlines()[-1]
    assert "100%" not in bench.said
    bench.run()
    assert bench.revoked() == ["[0.8]"]


def test_provenance_is_ignored_for_our_jobs_and_for_no_others(bench):
    """Under `include:` and Snakemake's default triggers, with batches and shards.

    The user's own constraints on wildcards of the same names must not reach our rules either.
    """
    bench.config.update(solvers={"C": {"lower": "cs"}}, budget={"upper": 2}, seeds=2)
    bench.config.update(runs_per_job=2, shards=2)
    snakefile = f"""
wildcard_constraints: solver="mine", instance="mine", batch="mine"
include: {str(ROOT / "Snakefile")!r}
rule mine:
    input: {SOLVED!r}
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
"""

    def snakemake(*words):
        done = command("copy.csv", "-c2", *words, cwd=bench.folder, program="snakemake")
        return done.stdout + done.stderr

    write(bench.folder, {"Snakefile": snakefile, "config.yaml": bench.config})
    assert {"run_batch", "presolve"} < set(re.findall(r"rule (\w+):", snakemake()))
    statuses = [
        line.split("\t")[-2:] for line in snakemake("--summary").splitlines() if "\t" in line
    ]
    assert len(statuses) > 10
    assert set(map(tuple, statuses[1:])) == {("ok", "no update")}
    write(bench.folder, {"Snakefile": snakefile.replace("cp ", "cp -p ")})
    assert re.findall(r"rule (\w+):", snakemake()) == ["mine"]


def test_the_rate_of_jobs_is_limited_only_if_the_user_asks(bench):
    bench.run("--verbose", until=["main/runs.csv"])
    assert "Submitting maximum" not in bench.said
    bench.run("--verbose", "--max-jobs-per-timespan", "50/1s")
    assert "Submitting maximum 50 job(s)" in bench.said
