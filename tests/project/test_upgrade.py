"""What each release really writes opens in today's code, and only what was mended is made again."""

import re
import shutil
import subprocess
import sys
import textwrap

from bilevel_referee.tables.study_record import read_record
from releases import RELEASE_1, RELEASE_2, git, needs_cyipopt
from support import command, copy_checkout, edit, results, run, stable_files, table, write

NO_SOLVES = re.compile(r"Solver solves: 0 fresh.*\nReferee solves: 0 fresh")


def cache_files(folder):
    return {path: path.read_bytes() for path in (folder / "results" / "cache").rglob("*.records")}


def assert_same_tables(before, after, but=(), mended=()):
    """A table may gain columns. Scores are left out, since a later release may correct them.

    So are notes, and the paths of the logs that were made again, and the `mended` solvers.
    """
    for name in {"verdicts.csv", "runs.csv", "solved.csv", "lambda.csv"} - set(but):
        old, new = table(before / name), table(after / name)
        columns = [column for column in old[0] if column not in ("note", "log", "warnings")]
        old, new = (
            [[row[column] for column in columns] for row in rows if row.get("solver") not in mended]
            for rows in (old, new)
        )
        assert new == old, name


@needs_cyipopt
def test_a_results_folder_and_a_pack(tmp_path, release_1):
    config = {
        "instances": ["Bard1988Ex3", "Outrata1990Ex2a"],
        "seeds": [0, 1],
        "budget": {"upper": 6},
        "solvers": {
            "cs": {"lower": "cs"},
            "mine": {"lower": {"method": "mine.py:solve", "depends": ["step.txt"]}},
            "fails": {"upper": "mine.py:fails", "lower": "mads"},
        },
        "panels": {"all": {"referees": ["mads-quad", "nelder-mead", "ipopt"]}},
        "studies": {"main": {"strategies": ["complete"], "lambda": "measure", "tau": [0.1]}},
    }
    code = (
        "import numpy, helper\n"
        "def solve(evaluate, start, budget, rng):\n"
        "    evaluate(start + helper.STEP * rng.random())\n"
        "def fails(evaluate, start, *_):\n"
        "    evaluate(start), 1 / 0\n"
    )
    write(tmp_path, {"mine.py": code, "helper.py": "STEP = 0.5", "step.txt": "1"})
    run(tmp_path, config, until=["main/pack.zip"], env=release_1)
    study, old = tmp_path / "results" / "studies" / "main", tmp_path / "old"
    shutil.copytree(study, old)
    records = cache_files(tmp_path)

    done = run(tmp_path, None, "-p")
    assert "output: results/runs/mads+cs" not in done.stderr
    again = re.findall(r"note: (\S+) solves again, since release 1", done.stderr)
    assert again == ["nelder-mead", "ipopt", "mine.py:solve"]
    assert records.items() < cache_files(tmp_path).items()
    kept = {path.parent for path in records} & {
        p.parent for p in cache_files(tmp_path).keys() - records
    }
    assert not kept, "A method that kept its revision has solved again."
    records = cache_files(tmp_path)
    assert "failed: fails on Bard1988Ex3, seed 0: ZeroDivisionError" in done.stderr
    assert_same_tables(old, study)
    upgraded = stable_files(study)

    shutil.rmtree(tmp_path / "results" / "runs")
    assert NO_SOLVES.search(run(tmp_path, None, "--config", "runs_per_job=12").stderr)
    assert stable_files(study) == upgraded
    assert cache_files(tmp_path) == records

    printed = command("redraw", old / "pack.zip", "redrawn", cwd=tmp_path).stdout
    assert printed.startswith(f"{len(table(old / 'verdicts.csv'))} verdicts agree")
    assert (tmp_path / "redrawn" / "data-profiles.pdf").exists()
    assert "Its scores may differ" in printed
    assert read_record(old / "study.json").scored_budget == (6, 100, None)

    # Its solvers enter a new study, failures included.
    config["solvers"] = {name: {"pack": "old/pack.zip"} for name in ("cs", "fails")}
    config["studies"]["main"]["lambda"] = "old/lambda.csv"
    run(tmp_path, config, until=["main/verdicts.csv"])
    assert_same_tables(old, study, ["solved.csv"], ["mine"])


def test_the_examples_of_release_1(tmp_path, release_1):
    command("init", cwd=tmp_path, env=release_1)
    studies = ("solvers", "black-boxes")
    words = ["run", "examples/config.yaml", *(f"results/studies/{s}/solved.csv" for s in studies)]
    words += ["--config", "budget={upper: 4, lower_per_variable: 20}"]
    command(*words, cwd=tmp_path, env=release_1)
    shutil.copytree(tmp_path / "results", tmp_path / "old")
    records = cache_files(tmp_path)
    said = command(*words, cwd=tmp_path).stderr
    assert records.items() <= cache_files(tmp_path).items()
    assert re.findall(r"note: (\w+) is solved again", said) == ["black_box", "executable"]
    assert re.findall(r"note: (\w+) runs again, since release 1", said) == ["penalty", "perl"]
    for name in studies:
        before, after = (tmp_path / folder / "studies" / name for folder in ("old", "results"))
        # These two now get the step inside, which can also move F*.
        assert_same_tables(before, after, ["runs.csv", "solved.csv"], ["cobyqa", "evolution"])
        assert all(
            (tmp_path / run["log"]).exists()
            for run in table(before / "runs.csv")
            if run["solver"] != "recorded"
        )
        statuses = [[run["status"] for run in table(f / "runs.csv")] for f in (before, after)]
        assert statuses[0] == statuses[1]


def test_the_examples_of_release_2(tmp_path, release_2):
    command("init", cwd=tmp_path, env=release_2)
    studies = {"config.yaml": ["first"], "examples/config.yaml": ["solvers", "black-boxes"]}
    smaller = "--config", "instances=[Mirrlees1999]", "budget={upper: 4, lower_per_variable: 20}"

    def run_all(env=None):
        for config, names in studies.items():
            targets = (f"results/studies/{name}/verdicts.csv" for name in names)
            command("run", config, *targets, *smaller, cwd=tmp_path, env=env)

    def assert_as_before():
        for before in (tmp_path / "old").iterdir():
            after = tmp_path / "results" / "studies" / before.name
            assert_same_tables(before, after, ["solved.csv", "lambda.csv"])

    def stored():
        """Each run and each response, with the time at which it was written."""
        runs = (tmp_path / "results" / "runs").rglob("seed-*")
        solves = {
            p: text for p, text in cache_files(tmp_path).items() if "evaluations" not in p.parts
        }
        return solves, {path: path.stat().st_mtime_ns for path in runs}

    run_all(release_2)
    shutil.copytree(tmp_path / "results" / "studies", tmp_path / "old")
    before = stored()
    assert all(before)
    run_all()
    assert stored() == before
    assert_as_before()

    # That ran none of its solvers and programs, so run them afresh.
    shutil.rmtree(tmp_path / "results")
    run_all()
    assert_as_before()


def python_page(release):
    page = git("show", f"{release}:docs/python.md").decode()
    return page.split("```python\n")[1].split("```")[0]


def assert_prints_the_same(code, folder, earlier):
    words = [sys.executable, "-W", "error::UserWarning", "-c", code]
    before, now = (
        subprocess.run(words, cwd=folder, env=env, check=True, capture_output=True).stdout
        for env in (earlier, None)
    )
    assert now == before
    assert b"revoked" in now


@needs_cyipopt
def test_the_python_page_of_release_1(tmp_path, release_1):
    more = "print(profiles.iloc[:, :9].to_csv(), pd.concat(verdicts).iloc[:, :21].to_csv())"
    assert_prints_the_same(python_page(RELEASE_1) + more, tmp_path, release_1)


def test_the_python_page_of_release_2(tmp_path, release_2):
    """Release 2 notes its tables' columns, and today's code may have more.

    Its intervals were too narrow.
    """
    more = """
import json, pathlib
frames = {**tables, "profiles": profiles, "all verdicts": pd.concat(verdicts)}
noted = pathlib.Path("columns.json")
if not noted.exists():
    noted.write_text(json.dumps({name: list(frame) for name, frame in frames.items()}))
for name, columns in json.loads(noted.read_text()).items():
    corrected = ("low", "high") if "rank" in name or name == "comparisons" else ()
    print(frames[name][[column for column in columns if column not in corrected]].to_csv())
"""
    quiet = "import contextlib, io\nwith contextlib.redirect_stdout(io.StringIO()):\n"
    code = quiet + textwrap.indent(python_page(RELEASE_2), "    ") + more
    assert_prints_the_same(code, tmp_path, release_2)


def test_only_a_new_revision_solves_again_and_it_says_why(bench, tmp_path):
    package, environment = copy_checkout(tmp_path / "checkout")
    bench.config["panels"]["spy"]["referees"] = ["cs", "mads"]
    bench.run(env=environment)
    records = cache_files(bench.folder)
    for file in ("harness/counting.py", "backends/direct_search.py"):
        edit(package / file, "\n\n\nclass ", "\n\n\n# A remark.\nclass ")
    with (package / "revisions.py").open("a") as file:
        file.write('METHODS["cs"] = Revision("next", {METHODS["cs"].current: "it was wrong"})\n')
    bench.run(env=environment)
    assert re.findall("note: .*", bench.said) == [
        "note: cs solves again, since it was wrong. Its old records stay on disk."
    ]
    assert "Referee solves: 6 fresh, 6 reused" in bench.said
    assert records.items() < cache_files(bench.folder).items()
    assert len(results(bench.folder, "verdicts.csv")) == 6


def test_a_new_version_of_a_library_and_a_new_time_limit_are_named(bench):
    bench.config["solvers"]["C"] = {"lower": "cs"}
    bench.run()
    edit(bench.folder / "results/studies/main/study.json", '"numpy": "', '"numpy": "0.')
    bench.config["solvers"]["C"]["time_limit"] = 50
    bench.run("-n")
    assert "note: C runs again, since its stored runs are not filed under this" in bench.said
    assert re.search(r"note: numpy was 0\.\S+ and is now", bench.said)
