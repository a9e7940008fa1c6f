"""Whatever a user's label holds, our TeX compiles."""

import subprocess
from pathlib import Path

import pytest
from pypdf import PdfReader

from bilevel_referee.figures.tex import escape, tex_file
from scoring import FLAT, FOLDER, do, log
from support import write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

PREAMBLE = (
    r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,pgfplots}"
    r"\pgfplotsset{compat=1.17}\usepgfplotslibrary{groupplots}"
)


def compiled(body):
    write(Path(), {"paper.tex": rf"{PREAMBLE}\begin{{document}}{body}\end{{document}}"})
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return "".join(page.extract_text() for page in PdfReader("paper.pdf").pages)


def test_a_label_becomes_one_line_that_runs_no_command():
    assert escape("tol ≤ ε₁") == r"tol \ensuremath{\leq} \ensuremath{\varepsilon}\ensuremath{_1}"
    assert escape("\\input{a}\n\n5%\x7f") == r"\textbackslash{}input\{a\}  5\% "


def test_a_file_defines_a_macro_only_if_a_sign_needs_it():
    assert r"\def" not in tex_file("", escape("Écart ≤ ε"))
    assert r"\def\refereesign" in tex_file("", escape("搜索"))


@pytest.mark.documents
def test_every_sign_compiles():
    codes = [*range(0x3100), *range(0xFB00, 0x10000), *range(0x1D400, 0x1D800), 0x1F600]
    boxes = "".join(rf"\setbox0\hbox{{a{escape(chr(code))}b}}" + "\n" for code in codes)
    write(Path(), {"signs.tex": tex_file("", boxes)})
    assert "end" in compiled(r"\input{signs.tex} end")


@pytest.mark.documents
def test_tables_and_plots_compile_with_labels_in_any_script():
    write(Path(), {"问题.yaml": FLAT, "a.csv": log((5, 1), (1, 3)), "b.csv": log((5, 1), (2, 2))})
    solvers = {
        "a": {"logs": "a.csv", "label": "tol ≤ ε₁"},
        "b": {"logs": "b.csv", "label": "搜索 Я"},
    }
    studies = {"main": {"strategies": ["none"], "efforts": ["upper"], "tau": [0.1]}}
    do({"instances": ["问题.yaml"], "solvers": solvers, "studies": studies}, "draw")
    sources = sorted(FOLDER.glob("*.tex"))
    assert {"ranking.tex", "instances.tex", "data-profiles.tex"} <= {s.name for s in sources}
    text = compiled("\n\n".join(rf"\input{{{source}}}" for source in sources))
    assert "≤" in text
    assert "[U+641C][U+7D22]" in text
