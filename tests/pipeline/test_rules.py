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
    run, challenge = jobs["run_solver"], jobs["challenge"]
    solver, instance = re.fullmatch(
        r"solver=(\S+), instance=(line-\w+), seed=7", run["wildcards"]
    ).groups()
    assert run["input"] == "solve.sh, line.yaml"
    assert f" -m bilevel_referee.pipeline run_solver {solver} {instance} 7 " in run["Shell command"]
    assert re.fullmatch(r"instance=line-\w+", challenge["wildcards"])
    assert challenge["input"] == f"{run['output']}, a.csv, b.csv, line.yaml"
    assert jobs["gather"]["input"] == challenge["output"]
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


def test_a_problem_or_a_lambda_table_that_is_edited_or_deleted_during_a_run_does_no_harm(bench):
    write(bench.folder, {"lambda.csv": "instance,lambda\nline,10\n"})
    bench.study["lambda"] = "lambda.csv"
    with bench.paused(2):
        write(bench.folder, {"line.yaml": "[not even YAML"})
        (bench.folder / "lambda.csv").unlink()
    assert (bench.status, bench.efforts()) == (0, ["60", "100", "inf", "100"])


def test_the_picture_in_the_docs_has_the_edges_of_the_rule_graph(tmp_path):
    def edges(graph):
        names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
        return {f"{names[a]}->{names[b]}" for a, b in re.findall(r"(\d+) -> (\d+)", graph)}

    words = ["--snakefile", ROOT / "Snakefile", "--config", "instances=[Mirrlees1999]"]
    graph = command("--rulegraph", "dot", *words, cwd=tmp_path, program="snakemake").stdout
    picture = (ROOT / "docs" / "rules.svg").read_text()
    names = dict(re.findall(r"<title>(\d+)</title>.*?<text[^>]*>(\w+)<", picture, re.DOTALL))
    shown = {f"{names[a]}->{names[b]}" for a, b in re.findall(r"(\d+)&#45;&gt;(\d+)", picture)}
    assert {"run_solver->challenge", "challenge->gather", "gather->score"} < shown == edges(graph)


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
