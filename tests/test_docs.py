"""Run the examples of the docs, each page in a new folder made by `init`.

A fenced block with `file=NAME` is saved under that name. One marked `sh` or `python` is run.
Blocks that need more than that folder are marked `console` or `text`.
"""

import os
import re
import subprocess
import sys

import pytest

from support import BIN, ROOT, command, table, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def examples(page):
    return [
        block
        for block in BLOCK.findall(page.read_text())
        if block[1] or block[0] in ("sh", "python")
    ]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    command("init", cwd=tmp_path)
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    programs = {"sh": ["sh", "-ec"], "python": [sys.executable, "-W", "error::UserWarning", "-c"]}
    for language, name, text in examples(page):
        if name:
            write(tmp_path, {name: text})
        else:
            subprocess.run([*programs[language], text], cwd=tmp_path, env=environment, check=True)
    for path in tmp_path.glob("results/studies/*/runs.csv"):
        runs = [run for run in table(path) if run["status"] != "missing"]
        assert {run["status"] for run in runs} == {"ok"}
        assert {run["solver"] for run in runs} == {r["solver"] for r in runs if r["claims"] != "0"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
