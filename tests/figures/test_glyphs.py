"""A label that the figures can show only as boxes is told."""

import io
import warnings
from pathlib import Path

import pandas as pd
import pytest

import bilevel_referee as br
from bilevel_referee.figures import canvas
from bilevel_referee.figures.glyphs import glyph_warning
from scoring import FLAT, FOLDER, do, log
from support import command, write
from tasks import work

TOLD = "the figures' fonts lack 搜, 索, so they have boxes in 搜索 1"


@pytest.mark.parametrize("label", ["tol ≤ ε₁ †", "Поиск", "Écart", "𝔸 ⊕", "搜索", "검색", "खोज"])
def test_it_is_told_just_where_matplotlib_misses_a_glyph(label):
    with canvas.styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = canvas.Figure(figsize=(1, 1))
        figure.text(0, 0, label)
        figure.savefig(io.BytesIO())
    is_missed = any("missing from font" in str(each.message) for each in caught)
    assert is_missed == (label in ("搜索", "검색", "खोज"))
    assert bool(glyph_warning([label])) == is_missed


@pytest.mark.usefixtures("in_an_empty_folder")
def test_the_summary_redraw_and_python_tell_it():
    write(Path(), {"p.yaml": FLAT, "a.csv": log((8, 1), (0, 2))})
    config = {
        "preset": "paper",
        "instances": ["p.yaml"],
        "solvers": {"A": {"logs": "a.csv", "label": "搜索 1"}},
        "studies": {"main": {"strategies": ["none"], "efforts": ["upper"], "tau": [0.1]}},
    }
    assert f"warning: {TOLD}" in work(Path.cwd(), config).said
    do(config, "pack")
    (line,) = command("redraw", FOLDER / "pack.zip", "again").stderr.splitlines()
    assert line.startswith(f"warning: {TOLD}")
    with pytest.warns(UserWarning, match=TOLD):
        br.draw_profiles(pd.read_csv(FOLDER / "curves.csv").assign(solver="搜索 1"))
