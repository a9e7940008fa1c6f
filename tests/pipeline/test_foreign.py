"""Someone else's pack is only data."""

import csv
import io
import json
import shutil
import struct
import zipfile
from argparse import Namespace
from pathlib import Path

import pytest
from packs import repacked

from bilevel_referee import InputError
from bilevel_referee.commands import redraw
from bilevel_referee.figures.report import page
from bilevel_referee.pipeline.external import pack_file
from bilevel_referee.scoring.public.columns import TABLES
from scoring import BUDGET, FOLDER, do, log, study

TEX = r"\input{other}"
FREE_TEXT = ("failure", "warnings", "accident", "note", "reason", "log", "referee")


@pytest.fixture(autouse=True)
def theirs(in_an_empty_folder, monkeypatch):
    """Figures take seconds, so only the tables, the TeX tables and the report are made."""
    logs = {("A", "p", 0): log((8, 1), (4, 2), (0, 3, 1))}
    study(logs, more=["pack"], strategies=["none", "complete"], start_value="nominal")
    shutil.move(FOLDER / "pack.zip", "good.zip")
    for drawing in ("render", "write_convergence"):
        monkeypatch.setattr(redraw, drawing, lambda *_: None)
    monkeypatch.setattr(page, "_image", lambda _: "")


def member(name):
    return zipfile.Path("good.zip", name).read_text("utf-8")


def draw(changes=None):
    if changes:
        repacked("good.zip", "bad.zip", changes)
    redraw.redraw(Namespace(pack="bad.zip", folder=Path("new/out")))


def enter(changes=None):
    if changes:
        repacked("good.zip", "bad.zip", changes)
    do({"instances": ["p.yaml"], "budget": BUDGET, "solvers": {"A": {"pack": "bad.zip"}}})


def refusal(use, changes=None):
    with pytest.raises(InputError, match=r"bad\.zip") as error:
        use(changes)
    assert not [*Path().glob("new"), *Path().glob(".redraw*")]
    assert str(error.value).isprintable()
    assert ".redraw" not in str(error.value)
    return str(error.value)


def edited(name, edit):
    rows = list(csv.reader(io.StringIO(member(name))))
    csv.writer(text := io.StringIO()).writerows(edit(rows))
    return {name: text.getvalue()}


def written():
    return {str(p): p.read_text("utf-8") for p in Path("new/out").rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", [*TABLES, "logs/1.csv"])
def test_tex_in_any_cell_is_refused_or_is_only_text(name):
    for index, column in enumerate(member(name).split("\n")[0].split(",")):
        changes = edited(name, lambda r, i=index: [r[0], [*r[1][:i], TEX, *r[1][i + 1 :]], *r[2:]])
        if column in FREE_TEXT:
            draw(changes)
            assert not [path for path, text in written().items() if ".tex" in path and TEX in text]
            shutil.rmtree("new")
        elif column in ("referees", "if_open"):
            assert "does not agree with its study.json" in refusal(draw, changes)
        else:
            assert f"bad.zip: {name}, line 2, {column}: expected" in refusal(draw, changes)


def test_a_label_is_text_in_tex_html_and_the_terminal():
    record = json.loads(member("study.json"))
    record["title"] = record["solvers"][0]["label"] = TEX + "^^5c</script><i>\x1b[2J\ud800"
    draw({"study.json": json.dumps(record)})
    for path, text in written().items():
        assert "\x1b" not in text
        assert not (path.endswith(".tex") and (TEX in text or "^^" in text))
        assert not (path.endswith(".html") and "</script><i>" in text)


def test_only_a_packs_members_columns_and_keys_reach_the_disk(tmp_path):
    names = ["Snakefile", ".git/config", "../up", f"{tmp_path}/abs", "logs/../x", "logs/9.csv"]
    changes = dict.fromkeys([*names, "problems/2.yaml", "ranking.tex", "README.txt"], "STRANGE")
    changes |= edited("cost.csv", lambda rows: ([*row, "STRANGE"] for row in rows))
    changes["problems/1.yaml"] = member("problems/1.yaml") + "# STRANGE\n"
    changes["study.json"] = json.dumps(json.loads(member("study.json")) | {"STRANGE": 1})
    draw(changes)
    assert [path for path, text in written().items() if "STRANGE" in text] == []
    assert [*Path("new").iterdir(), *tmp_path.glob("abs")] == [Path("new/out")]


def places(value, keys=()):
    yield keys
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*keys, key))


@pytest.mark.parametrize("use", [draw, enter])
def test_a_wrong_type_anywhere_in_the_record_is_refused_with_its_place(use):
    for *keys, last in filter(None, places(json.loads(member("study.json")))):
        record = parent = json.loads(member("study.json"))
        for key in keys:
            parent = parent[key]
        parent[last] = [[[TEX]]]
        message = refusal(use, {"study.json": json.dumps(record)})
        assert "study.json: " in message
        assert str(last) in message or isinstance(last, int)


@pytest.mark.parametrize("use", [draw, enter])
def test_damage_is_refused_with_its_file_and_cause(use):
    record = json.loads(member("study.json"))
    for changes, message in [
        ({"study.json": '{"name": '}, "study.json: is not valid JSON"),
        ({"study.json": "[" * 100_000}, "study.json: is not valid JSON"),
        ({"study.json": "{}"}, "study.json: the key 'format' is missing"),
        ({"study.json": json.dumps(record | {"seeds": [0, 0]})}, "seeds: 0 appears twice"),
        ({"study.json": json.dumps(record | {"seeds": [0, 1]})}, "has no row for A, p, 1"),
        ({"manifest.json": "[]"}, "manifest.json: expected a mapping"),
        ({"manifest.json": '{"format": 9, "sha256": {}}'}, "needs a later bilevel-referee"),
        ({"cost.csv": None}, "it has no cost.csv"),
        ({"runs.csv": ""}, "runs.csv, line 1: has no column solver"),
        (edited("runs.csv", lambda rows: (r[:3] + r[4:] for r in rows)), "has no column status"),
        (edited("runs.csv", lambda rows: [*rows, rows[1]]), "line 3: is a second row for A"),
        (edited("runs.csv", lambda rows: [rows[0], rows[1][1:]]), "runs.csv, line 2: has"),
        ({"runs.csv": "a" * 20_000_000}, "longer than the limit"),
        ({"logs/1.csv": "x1,y1,n_ul,n_ll\n1,\x1b[2J,1,1\n"}, "line 2"),
    ]:
        assert message in refusal(use, changes)


def test_a_pack_that_fails_late_leaves_no_folder():
    assert "problems/1.yaml, line 1" in refusal(draw, {"problems/1.yaml": '"\\e[2J": 1\nF: x1'})
    assert "does not follow" in refusal(draw, edited("solved.csv", lambda rows: rows[:-1]))


def with_stated_size(name, size):
    """Change what the archive's index says of this member."""
    content = bytearray(Path("bad.zip").read_bytes())
    struct.pack_into("<I", content, content.rindex(name.encode()) - 22, size)
    Path("bad.zip").write_bytes(content)


@pytest.mark.parametrize("use", [draw, enter])
def test_sizes_are_checked_before_reading(use, monkeypatch):
    for name, size, message in [
        ("verdicts.csv", 2_500_000_000, "unpacks to 2,500 MB, and the limit for a pack of its"),
        ("study.json", 50_000_000, "study.json is larger than the limit of 30 MB"),
        ("runs.csv", 10, "runs.csv is damaged, or not as its header says"),
    ]:
        shutil.copy("good.zip", "bad.zip")
        with_stated_size(name, size)
        assert message in refusal(use)
    assert "1,001 files that are no part" in refusal(use, {str(n): "" for n in range(1001)})
    monkeypatch.setattr(pack_file, "_LARGEST_INDEX", 5000)
    assert "more than the limit of" in refusal(use, {f"logs/{n}.csv": "" for n in range(2, 200)})


def test_the_limits_admit_the_fields_full_size():
    """27 GB in all, at a compression far better than that of our published packs."""
    sizes = {f"logs/{n}.csv": 500_000 for n in range(1, 98 * 31 * 12 + 1)}
    members = []
    for name, size in (sizes | {"verdicts.csv": 9_000_000_000, "runs.csv": 10_000_000}).items():
        members.append(zipfile.ZipInfo(name))
        members[-1].file_size = size
    pack_file.check_sizes(members, 27_000_000_000 // 20)


def test_our_own_pack_is_admitted_however_well_it_would_compress(monkeypatch):
    monkeypatch.setattr(pack_file, "_FREE_BYTES", 0)
    monkeypatch.setattr(pack_file, "_MOST_RATIO", 1)
    study({("A", "p", 0): log((8, 1))}, more=["pack"])
    shutil.move(FOLDER / "pack.zip", "bad.zip")
    draw()
