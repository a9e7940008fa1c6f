"""One frozen plan: dry runs, edits during a run, a second workflow, and batches. Real Snakemake."""

import os
import re
import shutil

import pytest

from support import IN_PLACE, SLURM, command, copy_checkout, edit, results, write

WORKED = ["60", "100", "inf", "100"]  # The efforts under `complete`, as in support.WORKED.
FALSE = ["[0.25]", "[0.8]"]
# It is exact only while SHIFT is 0. The spy comes first, since that is where a test pauses it.
SHIFTED = """
import spy

def solve(evaluate, *rest):
    def shifted(y):
        return evaluate([y[0] + shift()]) if y[0] not in (-1, 0, 1) else evaluate(y)
    spy.solve(shifted, *rest)

def shift():
"""


def state(folder):
    files = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def rules(output):
    return re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)


def test_a_dry_run_changes_nothing_and_shows_what_would_run(bench):
    def dry_run(*words):
        write(bench.folder, {"config.yaml": bench.config})
        before = state(bench.folder)
        target = "results/studies/main/solved.csv"
        printed = command("run", "config.yaml", target, "-n", *words, cwd=bench.folder).stdout
        assert state(bench.folder) == before
        return printed

    write(bench.folder, {"fails.py": "def solve(*_):\n    1 / 0"})
    bench.config["solvers"]["C"] = {"upper": "fails.py:solve", "lower": "cs"}
    assert rules(dry_run("-p")) == ["run_solver", "challenge", "gather", "score"]
    bench.work()
    assert dry_run("--retry-failed").splitlines() == [
        "Tasks to do: 4. Jobs to start: 4.",
        "  Runs: 1",
        "  Instances to referee: 1",
        "  Tables of verdicts: 1 (main)",
        "  Rankings: 1 (main)",
        "This was a dry run, and nothing has changed. Add -p to see each job.",
    ]
    bench.study["tau"] = [0.5]
    assert rules(dry_run("-p")) == ["score"]
    bench.study["tau"] = [0.1, 0.01]
    assert dry_run("-p").count("Nothing to be done") == 1


def test_a_second_workflow_is_refused_and_a_dry_run_or_an_edit_is_harmless(bench):
    write(bench.folder, {"lambda.csv": "instance,lambda\nline,10\n"})
    bench.study["lambda"] = "lambda.csv"
    other = {**bench.config, "studies": {"main": {**bench.study, "lambda": 1, "tau": [0.5]}}}
    with bench.paused(2):
        write(bench.folder, {"other.yaml": other})
        before = state(bench.folder)
        command("run", "other.yaml", "-n", cwd=bench.folder)
        refusal = command("run", "other.yaml", cwd=bench.folder, status=2).stderr
        assert "another workflow is running in this folder" in refusal.splitlines()[-1]
        assert "Traceback" not in refusal
        assert state(bench.folder) == before
        write(bench.folder, dict.fromkeys(["line.yaml", "lambda.csv", "config.yaml"], "[no YAML"))
    assert (bench.status, bench.efforts()) == (0, WORKED)


def test_with_no_locks_a_second_workflow_of_the_same_configuration_takes_over(bench, tmp_path):
    no_locks = (
        "import errno, fcntl\n"
        "def flock(*_): raise OSError(errno.ENOLCK, 'No locks available')\n"
        "fcntl.flock = flock\n"
    )
    write(tmp_path, {"site/sitecustomize.py": no_locks})
    folders = filter(None, (str(tmp_path / "site"), os.environ.get("PYTHONPATH")))
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}
    with bench.paused(2, env=environment):
        # The first workflow waits for this file to go. The second will not get as far as it says.
        write(bench.folder, {"pause-at.txt": "." * 99})
        bench.run(env=environment)
    assert bench.status == 1
    assert "a later workflow has taken over" in bench.said
    assert bench.efforts() == WORKED


@pytest.mark.parametrize("change", ["edit", "delete"])
def test_python_code_runs_as_it_was_planned(bench, change):
    """The helper is first imported after the change, and by a job that starts after it."""
    code = SHIFTED + "    from parts import helper\n    return helper.SHIFT"
    planned = {"shifted.py": code, "parts/__init__.py": "", "parts/helper.py": "SHIFT = 0"}
    write(bench.folder, planned)
    bench.config["panels"]["spy"]["referees"] = ["shifted.py:solve"]
    bench.config["solvers"]["C"] = {"upper": "cs", "lower": "spy.py:solve"}
    bench.config["budget"] = {"upper": 1}
    with bench.paused(1):
        write(bench.folder, {"shifted.py": "1 / 0", "parts/helper.py": "SHIFT = 9"})
        if change == "delete":
            shutil.rmtree(bench.folder / "parts")
    assert (bench.status, bench.revoked()) == (0, FALSE)
    write(bench.folder, planned)
    assert bench.work() == []


def test_a_data_file_that_changes_stops_the_job(bench):
    code = SHIFTED + "    return float(open('shift.txt').read())"
    write(bench.folder, {"shifted.py": code, "shift.txt": "0"})
    referee = {"method": "shifted.py:solve", "depends": ["shift.txt"]}
    bench.config["panels"]["spy"]["referees"] = [referee]
    with bench.paused(3):
        write(bench.folder, {"shift.txt": "9"})
    write(bench.folder, {"shift.txt": "0"})
    assert bench.status == 1
    assert "shift.txt: changed while the workflow ran" in bench.said
    assert bench.run() == [0.25, 0.5, 0.8, 3]  # The first two solves were stored.
    assert bench.revoked() == FALSE


@pytest.mark.parametrize("file", ["program.sh", "box.sh", "a.csv", "counting.py"])
def test_any_other_edit_stops_the_jobs_that_would_see_it(bench, tmp_path, file):
    """A solver's program, a black box's, a log, and our own code."""
    package, environment = copy_checkout(tmp_path / "checkout")
    write(bench.folder, {"program.sh": "echo claim 2 -1; read a\n", "box.sh": "echo 1\n"})
    box = {"name": "box", "command": "sh box.sh", "x0": [1], "y0": [1]}
    bench.config["solvers"] |= {
        "C": {"upper": "cs", "lower": "spy.py:solve"},  # The costliest run, so the first.
        "D": {"command": "sh program.sh"},
    }
    bench.config["budget"] = {"upper": 1}
    bench.config["studies"]["boxes"] = {
        "instances": [box],
        "solvers": ["D"],
        "strategies": ["none"],
    }
    path = package / "methods" / file if file.endswith(".py") else bench.folder / file
    with bench.paused(1, "results/studies/boxes/runs.csv", "--cores", "1", env=environment):
        edit(path, "\n", "\n# A remark.\n" if file != "counting.py" else " \n")
    assert bench.status == 1
    assert f"{file}: changed while the workflow ran" in bench.said
    assert not list(bench.folder.rglob("*.traceback.txt"))  # It is no solver's failure.


def test_a_failure_in_a_batch_costs_only_its_own_run(bench):
    """One run raises, and one is killed."""
    code = (
        "import os\n"
        "def solve(evaluate, start, budget, rng, then='0'):\n"
        "    print(then, file=open('started.txt', 'a'))\n"
        "    evaluate([3])\n"
        "    if not os.path.exists('mended'): eval(then)\n"
    )
    endings = {"first": "0", "raises": "1/0", "kills": "os.kill(os.getpid(),9)", "last": "1"}
    write(bench.folder, {"walk.py": IN_PLACE + code})
    bench.config["solvers"] = {
        name: {"upper": {"method": "walk.py:solve", "options": {"then": then}}, "lower": "cs"}
        for name, then in endings.items()
    }
    bench.config["studies"]["other"] = {"strategies": ["none"]}
    bench.config["runs_per_job"], bench.study["strategies"] = 4, ["none"]

    def started(*words, **options):
        write(bench.folder, {"started.txt": ""})
        bench.run(*words, **options)
        return sorted(set((bench.folder / "started.txt").read_text().split()))

    assert started(status=1) == sorted(endings.values())
    write(bench.folder, {"mended": ""})
    assert started(until=["main/runs.csv", "other/runs.csv"]) == [endings["kills"]]
    statuses = [run["status"] for run in results(bench.folder, "runs.csv", "other")]
    assert statuses == ["ok", "failed", "ok", "ok"]
    # A study that was not asked for when its run was tried again must not keep the failure.
    assert started("--retry-failed") == ["1/0"]
    assert started(until=["other/runs.csv"]) == []
    assert {run["status"] for run in results(bench.folder, "runs.csv", "other")} == {"ok"}
    assert started("--forcerun", "run_solver") == sorted(endings.values())


def test_the_cluster_profile_batches_only_what_is_asked_for_and_adds_up_the_time(bench):
    bench.config.update(solvers={"C": {"lower": "cs"}}, seeds=list(range(48)))
    bench.config["studies"]["other"] = {"seeds": [50, 51], "strategies": ["none"]}
    write(bench.folder, {"config.yaml": bench.config})

    def asked(resource, *words, **environment):
        words = ["run", "config.yaml", "main", "-n", "-p", *words]
        printed = command(*words, cwd=bench.folder, env={**os.environ, **environment}).stdout
        batches = re.findall(r"rule run_batch:.*?resources: .*?\n", printed, re.DOTALL)
        return [re.findall(rf"\b(?:{resource})[=:] ?(\w+)", batch) for batch in batches]

    found = asked("runtime|mem_mb", SNAKEMAKE_PROFILE="slurm")
    assert list(map(set, found)) == [{"120", "2000"}] * 2
    assert asked("mem_mb", *SLURM, "--default-resources", "mem_mb=9000") == [["9000"]] * 2
    own = ["run_solver:runtime=7", "run_solver:mem_mb=700", "run_solver:slurm_partition=long"]
    options = ["--group-components", "runs=16", "--set-resources", *own, "--cores", 4]
    found = asked(
        "runtime|mem_mb|slurm_partition|threads", *SLURM, *options, "--set-threads", "run_solver=3"
    )
    assert list(map(set, found)) == [{"112", "700", "long", "3"}] * 3


def test_a_rule_that_snakemake_is_to_stop_at_is_not_hidden_in_batches(bench):
    bench.config.update(solvers={"C": {"lower": "cs"}}, seeds=4, runs_per_job=2)
    write(bench.folder, {"config.yaml": bench.config})
    printed = command("run", "config.yaml", "-np", "--until", "run_solver", cwd=bench.folder).stdout
    assert rules(printed) == ["run_solver"] * 4


def test_a_local_profile_with_no_cores_gets_them_all(bench):
    write(bench.folder, {"config.yaml": bench.config, "mine/config.yaml": "keep-going: true"})
    words = ["run", "config.yaml", "results/studies/main/runs.csv", "-p"]
    said = command(*words, cwd=bench.folder, env={**os.environ, "SNAKEMAKE_PROFILE": "mine"}).stderr
    assert f"Provided cores: {len(os.sched_getaffinity(0))}" in said
