"""Snakemake's own options mean what its users expect."""

import os
import re
import shutil

from support import LINE_FILE, ROOT, command, write

SOLVED = "results/studies/main/solved.csv"
WALK = "def walk(evaluate, *_):\n print('walk -1', file=open({!r}, 'a'))\n evaluate([4])"


def rules(output):
    return re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)


def plans(summary):
    """The rules that have an update pending, from the output of `--summary`."""
    rows = [line.split("\t") for line in summary.splitlines() if "\t" in line][1:]
    return {row[2] for row in rows if row[-1] == "update pending"}


def add_walk(bench):
    """A solver whose runs are counted."""
    write(bench.folder, {"upper.py": WALK.format(str(bench.folder / "solves.txt"))})
    bench.config["solvers"]["C"] = {"upper": "upper.py:walk", "lower": "cs"}


def test_the_summary_and_the_graph_show_every_job_and_forcerun_repeats_a_run(bench):
    add_walk(bench)
    bench.work()
    bench.study["tau"] = [0.5]
    bench.run("--summary")
    assert plans(bench.printed) == {"score"}
    assert len(re.findall(r"\trun_solver\t", bench.printed)) == 2  # Its record and its log.
    bench.run("--dag", "dot")
    finished = re.findall(r'label = "(\w+).*dashed', bench.printed)
    assert sorted(finished) == ["challenge", "gather", "run_solver"]
    assert bench.run("-p", "--forcerun", "run_solver") == [-1]
    assert rules(bench.said) == ["run_solver", "challenge", "gather", "score"]


def test_settings_count_whatever_the_time_stamps_say(bench):
    """With no records of Snakemake's, with tables from a clock that is ahead, and with --touch."""
    bench.work()
    assert bench.revoked() == ["[0.25]", "[0.8]"]
    for path in bench.folder.glob("results/studies/main/*"):
        os.utime(path, (4e9, 4e9))
    bench.study["eps_obj"] = 0.3  # The false claims' gaps are 0.25 and 0.36.
    bench.run()
    assert bench.revoked() == ["[0.8]"]
    del bench.study["eps_obj"]
    bench.run("--touch", status=2)
    assert "--touch changes nothing here: 2 tasks are still to do" in bench.said
    assert bench.run() == []
    assert bench.revoked() == ["[0.25]", "[0.8]"]
    shutil.rmtree(bench.folder / ".snakemake")
    bench.run()
    assert "Nothing to be done" in bench.said


def test_a_newer_input_with_the_same_meaning_repeats_no_run(bench):
    add_walk(bench)
    bench.work()
    write(bench.folder, {"line.yaml": "# A remark.\n" + LINE_FILE})
    assert bench.run("-p") == []
    assert "run_solver" in rules(bench.said)


def test_a_second_run_under_snakemakes_own_triggers_has_nothing_to_do(bench):
    """Under `include:`, with batches and with the shards of a black box that proves cheap.

    The user's own constraints on wildcards of the same names must not reach our rules either.
    """
    box = "x0 = y0 = [1]\nF = lambda x, y: x[0]**2\nf = lambda x, y: (x[0] + y[0] - 1)**2"
    bench.config.update(solvers={"C": {"lower": "cs"}}, budget={"upper": 2}, seeds=2)
    bench.config.update(runs_per_job=2, instances=["box.py"])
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

    write(bench.folder, {"Snakefile": snakefile, "config.yaml": bench.config, "box.py": box})
    assert {"run_batch", "presolve"} < set(rules(snakemake()))
    statuses = [line.split("\t")[-2:] for line in snakemake("--summary").splitlines()]
    assert {tuple(each) for each in statuses if len(each) > 1} == {
        ("status", "plan"),
        ("ok", "no update"),
    }
    write(bench.folder, {"Snakefile": snakefile.replace("cp ", "cp -p ")})
    assert rules(snakemake()) == ["mine"]


def test_the_rate_of_jobs_is_limited_only_if_a_site_asks(bench):
    """The workflow ends without waiting for that span to pass."""
    write(bench.folder, {"site/config.yaml": "max-jobs-per-timespan: 50/1d"})
    bench.run("--verbose", until=["main/runs.csv"])
    assert "Submitting maximum" not in bench.said
    bench.run("--verbose", "--profile", "site")
    assert "Submitting maximum 50 job(s)" in bench.said
