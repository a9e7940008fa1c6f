"""Run the examples of the docs, each page in a new folder made by `init`.

A fenced block with `file=NAME` is saved under that name, or compared with such a file of `init`'s.
One marked `sh` or `python` is run, and one marked `text output` after it is part of what that
prints. Blocks that need more than that folder are marked `console` or `text`.
"""

import os
import re
import subprocess
import sys

import pytest
from pypdf import PdfReader

import quick
from support import BIN, ROOT, command, table, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
MARKS = {
    **dict.fromkeys(["tutorial.md", "install.md", "solvers.md"], pytest.mark.slow_install),
    "languages.md": pytest.mark.languages,
}
BLOCK = re.compile(r"^```(\w+(?: output)?)(?: file=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PROGRAMS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-W", "error::UserWarning", "-c"]}


def examples(page):
    blocks = BLOCK.findall(page.read_text())
    return [block for block in blocks if block[1] or block[0] in (*PROGRAMS, "text output")]


def shape(text):
    """Scores and large counts depend on the processor. The words and the order must not."""
    return " ".join(re.sub(r"\d+\.\d+|\d\d+", "#", text).split())


def follow(page, folder):
    quick.leave_out("follows a page of the docs")
    command("init", cwd=folder)
    environment = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    for language, name, text in examples(page):
        if name.startswith("examples/") and (folder / name).exists():
            assert (folder / name).read_text() == text
        elif name:
            write(folder, {name: text})
        elif language in PROGRAMS:
            done = subprocess.run(
                [*PROGRAMS[language], text], cwd=folder, env=environment, **output
            )
            assert not done.returncode, done.stdout
        else:
            assert shape(text) in shape(done.stdout), done.stdout


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=MARKS.get(page.name, ()))
        for page in filter(examples, PAGES)
    ],
)
def test_the_examples_run(page, tmp_path):
    follow(page, tmp_path)
    for path in tmp_path.glob("results/studies/*/runs.csv"):
        runs = [run for run in table(path) if run["status"] != "missing"]
        assert {run["status"] for run in runs} == {"ok"}
        assert {run["solver"] for run in runs} == {r["solver"] for r in runs if r["claims"] != "0"}


@pytest.mark.documents
def test_the_paper_of_the_tutorial_compiles(tmp_path):
    follow(TUTORIAL, tmp_path)
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True)
    assert "Overfull" not in (tmp_path / "paper.log").read_text(errors="replace")
    assert "mads-quad" in PdfReader(tmp_path / "paper.pdf").pages[-1].extract_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
