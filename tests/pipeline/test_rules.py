"""The rules show the experiment: their wildcards, what they read, and what they run."""

import os
import re

from bilevel_referee.files.document import read_document
from bilevel_referee.pipeline.study.config import read_config, run_counts
from support import ROOT, command, write

SOLVED = "results/studies/main/solved.csv"


def test_each_job_names_its_place_in_the_grid_its_inputs_and_its_command(bench):
    write(bench.folder, {"solve.sh": "", "lambda.csv": "instance,lambda\nline,2\n"})
    bench.config["solvers"]["C"] = {"command": "sh solve.sh"}
    bench.config["seeds"], bench.study["lambda"] = [7], "lambda.csv"
    bench.run("-n", "-p")
    jobs = {
        rule: dict(
            re.findall(r"^ *(input|output|wildcards|Shell command): (.*)", text, re.MULTILINE)
        )
        for rule, text in re.findall(
            r"rule (\w+):(.*?Shell command: .*?\n)", bench.printed, re.DOTALL
        )
    }
    for rule in ("gather", "score"):
        jobs[rule]["input"], _, settings = jobs[rule]["input"].rpartition(", ")
        assert f"job: {rule}/main" in (bench.folder / settings).read_text()
    run, challenge = jobs["run_solver"], jobs["challenge"]
    solver, instance = re.fullmatch(
        r"solver=(\S+), instance=(line-\w+), seed=7", run["wildcards"]
    ).groups()
    assert run["input"] == "solve.sh, line.yaml"
    assert f" -m bilevel_referee.pipeline run_solver {solver} {instance} 7 " in run["Shell command"]
    assert re.fullmatch(r"instance=line-\w+", challenge["wildcards"])
    assert challenge["input"] == f"{run['output'].split()[0]}, a.csv, b.csv, line.yaml"
    assert jobs["gather"]["input"] == challenge["output"].split()[0]
    assert jobs["score"]["input"] == f"{jobs['gather']['output']}, lambda.csv"


def test_an_input_that_snakemake_would_trip_over_is_still_read(bench):
    """A log from a machine whose clock is ahead, a name with braces, and an earlier result."""
    os.utime(bench.folder / "a.csv", (4e9, 4e9))
    (bench.folder / "line.yaml").rename(bench.folder / "{line}.yaml")
    write(bench.folder, {"results/studies/old/lambda.csv": "instance,lambda\n{line},10\n"})
    bench.config["instances"] = ["{line}.yaml"]
    bench.study["lambda"] = "results/studies/old/lambda.csv"
    bench.run()
    assert bench.efforts() == ["60", "100", "inf", "100"]


def test_runs_are_counted_without_reading_the_problems_as_they_are_with():
    for path in (ROOT / "resources" / "perturbed.yaml", ROOT / "resources/examples/config.yaml"):
        document = read_document(path)
        grids = {s.name: s.grid for s in read_config(document, path.parent).studies_and_audits}
        sizes = {n: len(g.solvers) * len(g.problems) * len(g.seeds) for n, g in grids.items()}
        assert run_counts(document) == sizes


def test_an_audits_mistake_stops_a_dry_run_and_the_audit_but_not_a_run_of_all(bench):
    bench.config["audits"] = {"audit": {"instances": ["absent.yaml"]}}
    write(bench.folder, {"config.yaml": bench.config})
    for words in (["-n"], ["audit"], ["all", "audit"]):
        said = command("run", "config.yaml", *words, cwd=bench.folder, status=2).stderr
        assert "absent.yaml" in said
    assert len(bench.run("--until", "gather", until=[])) == 6
