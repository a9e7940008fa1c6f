"""Our workflow within a user's own, as a module or by `include:`. Real Snakemake."""

import re

import pytest

from support import HEADER, LINE_FILE, LOG_A, LOG_B, ROOT, command, results, table, write

OURS = str(ROOT / "Snakefile")
WORKED = ["60", "100", "inf", "100"]  # The efforts under `complete`, as in support.WORKED.
SOLVED = "results/studies/main/solved.csv"


def module(name, config):
    return f"""
module {name}:
    snakefile: {OURS!r}
    config: {config!r}

use rule * from {name} as {name}_*
"""


def snakemake(bench, *words, **options):
    done = command(*words, "--cores", 2, cwd=bench.folder, program="snakemake", **options)
    return done.stdout + done.stderr


def test_another_workflow_uses_ours_as_a_module(bench):
    """Its own rules are left alone whatever they are called, and it may change one of ours."""
    own = """
use rule run_solver from benchmark as benchmark_run_solver with:
    priority: 7

rule plot_challenge:
    input: "results/studies/main/solved.csv"
    output: "{job}.copy"
    resources: runtime=3
    shell: "cp {input} {output}"
"""
    bench.config["solvers"]["C"] = {"lower": "cs"}
    bench.config["studies"] = {
        "main": bench.study | {"solvers": ["A", "B"]},
        "ours": {"solvers": ["C"], "seeds": 2, "strategies": ["none"]},
    }
    bench.config.update(runs_per_job=2, budget={"upper": 5})
    write(bench.folder, {"Snakefile": module("benchmark", bench.config) + own})
    said = snakemake(bench, "my.copy", "results/studies/ours/runs.csv")
    assert [row["N"] for row in table(bench.folder / "my.copy")] == WORKED
    assert said.endswith("Results: results/studies/main\n")
    assert said.count("priority: 7") == 2
    assert "Nothing to be done" in snakemake(bench, "my.copy")
    forced = snakemake(bench, "my.copy", "-n", "--forcerun", "plot_challenge")
    assert re.findall(r"rule (\w+):", forced) == ["plot_challenge"]


def test_the_users_rules_make_the_logs_the_problem_and_the_lambda_table(bench):
    """None exists at first. The rules come after ours, and the logs' names need the problem's."""
    bench.config["instances"] = ["made/line.yaml"]
    bench.config["solvers"] = {name: {"logs": f"made/{name}-{{instance}}.csv"} for name in "AB"}
    bench.study["lambda"] = "made/lambda.txt"
    sources = {"A-line.csv": LOG_A, "B-line.csv": LOG_B, "line.yaml": LINE_FILE}
    sources["lambda.txt"] = "instance,lambda\nline,10\n"
    write(bench.folder, {f"sources/{name}": text for name, text in sources.items()})
    rule = """
rule make_file:
    input: "sources/{file}"
    output: "made/{file}"
    shell: "cp {input} {output}"
"""
    write(bench.folder, {"Snakefile": module("benchmark", bench.config) + rule})

    assert "rule make_file" in snakemake(bench, SOLVED, "-n")
    assert not (bench.folder / "results").exists()
    said = snakemake(bench, SOLVED)
    assert bench.efforts() == WORKED
    inputs = dict(re.findall(r"rule benchmark_(\w+):\n +input: (.*)", said))
    assert inputs["challenge"] == "made/A-line.csv, made/B-line.csv, made/line.yaml"
    assert "tolerances.csv, made/lambda.txt" in inputs["score"]
    assert "Nothing to be done" in snakemake(bench, SOLVED)

    # A's false claim goes, and with λ = 0 the efforts are the lower counts.
    write(bench.folder, {"sources/A-line.csv": HEADER + "2,-1,1,20\n1,0,2,40\n"})
    write(bench.folder, {"sources/lambda.txt": "instance,lambda\nline,0\n"})
    snakemake(bench, SOLVED)
    assert (bench.revoked(), bench.efforts()) == (["[0.8]"], ["40", "50", "inf", "50"])

    # The response becomes y = 1.6 − x, and a log that was deleted comes back.
    write(bench.folder, {"sources/line.yaml": LINE_FILE.replace("- 1)", "- 1.6)")})
    snakemake(bench, SOLVED)
    assert bench.revoked() == ["[2.0]", "[1.0]", "[3.0]", "[0.5]"]
    (bench.folder / "made" / "B-line.csv").unlink()
    snakemake(bench, SOLVED)
    assert [run["rows"] for run in results(bench.folder, "runs.csv")] == ["2", "3"]
    assert (bench.folder / "made" / "B-line.csv").exists()

    # A new setting is seen when none of the user's rules has to run. Each gap is 0.36.
    bench.study["eps_obj"] = 0.5
    write(bench.folder, {"Snakefile": module("benchmark", bench.config) + rule})
    assert "rule make_file" not in snakemake(bench, SOLVED)
    assert bench.revoked() == []


@pytest.mark.parametrize(
    ("snakefile", "cause"),
    [
        (f"configfile: 'mine.yaml'\ninclude: {OURS!r}\n", "`include:` beside a configuration of"),
        (f"include: {OURS!r}\nconfigfile: 'config.yaml'\n", "`include:` beside a configuration of"),
        (
            "".join(
                module(f"m{n}", {"solvers": {"A": {"lower": "cs"}}, "seeds": n}) for n in (1, 2)
            ),
            "two configurations in one workflow are not supported",
        ),
    ],
    ids=["configfile first", "configfile last", "two modules"],
)
def test_what_is_not_supported_is_named(bench, snakefile, cause):
    own = {"samples": ["a", "b"]}
    write(bench.folder, {"Snakefile": snakefile, "mine.yaml": own, "config.yaml": own})
    said = snakemake(bench, status=2)
    assert cause in said
    assert "Traceback" not in said
