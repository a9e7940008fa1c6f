"""Earlier examples give the same answers today, and only what was mended is made again.

test_takeover.py has the results folders and the packs that the releases wrote.
"""

import subprocess
import sys
import textwrap
from itertools import chain

from releases import RELEASE_1, RELEASE_2, git, needs_cyipopt
from support import command, copy_checkout, edit, results, table


def cache_files(folder):
    return {path: path.read_bytes() for path in (folder / "results" / "cache").rglob("*.records")}


def assert_same_tables(before, after):
    """A table may gain columns, and may word its notes and name its logs in another way."""
    for name in ("verdicts.csv", "runs.csv"):
        old, new = table(before / name), table(after / name)
        columns = [column for column in old[0] if column not in ("note", "log", "warnings")]
        old, new = ([[row[column] for column in columns] for row in rows] for rows in (old, new))
        assert new == old, name


def test_the_examples_of_release_2(tmp_path, release_2):
    command("init", cwd=tmp_path, env=release_2)
    studies = {"config.yaml": ["first"], "examples/config.yaml": ["solvers", "black-boxes"]}
    smaller = "--config", "instances=[Mirrlees1999]", "budget={upper: 4, lower_per_variable: 20}"

    def run_all(*preset, env=None):
        for config, names in studies.items():
            targets = (f"results/studies/{name}/verdicts.csv" for name in names)
            command("run", config, *targets, *smaller, *preset, cwd=tmp_path, env=env)

    run_all(env=release_2)
    (tmp_path / "results").rename(tmp_path / "old")
    run_all("preset=paper")
    for name in chain(*studies.values()):
        before, after = (tmp_path / folder / "studies" / name for folder in ("old", "results"))
        assert_same_tables(before, after)


UNDER_THE_PRESET = """
import functools, bilevel_referee as br
for name in ("run_solver", "referee_log", "compute_profiles", "compute_tables"):
    setattr(br, name, functools.partial(getattr(br, name), preset="paper"))
"""


def python_page(release):
    page = git("show", f"{release}:docs/python.md").decode()
    return page.split("```python\n")[1].split("```")[0]


def assert_prints_the_same(code, folder, earlier):
    """Under the preset, which is the step that CHANGELOG.md gives."""
    words = [sys.executable, "-W", "error::UserWarning", "-c"]
    before, now = (
        subprocess.run([*words, own], cwd=folder, env=env, check=True, capture_output=True).stdout
        for own, env in ((code, earlier), (UNDER_THE_PRESET + code, None))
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


def test_only_a_new_revision_solves_again(bench, tmp_path):
    package, environment = copy_checkout(tmp_path / "checkout")
    bench.config["panels"]["spy"]["referees"] = ["cs", "mads"]
    bench.run(env=environment)
    records = cache_files(bench.folder)
    for file in ("methods/counting.py", "backends/direct_search.py"):
        edit(package / file, "\n\n\nclass ", "\n\n\n# A remark.\nclass ")
    with (package / "revisions.py").open("a") as file:
        file.write('METHODS["cs"] = Revision("next")\n')
    bench.run(env=environment)
    assert "Referee solves: 6 fresh, 6 reused" in bench.said
    assert records.items() < cache_files(bench.folder).items()
    assert len(results(bench.folder, "verdicts.csv")) == 6
