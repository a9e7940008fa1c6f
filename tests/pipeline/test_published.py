"""The packs in results/published/, which `make publish` writes."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from bilevel_referee import InputError
from bilevel_referee.commands.redraw import check
from bilevel_referee.files.document import read_document
from bilevel_referee.pipeline.external.pack_file import find_pack, unpack
from bilevel_referee.pipeline.records import study_record
from bilevel_referee.scoring.study_record import read_record
from scoring import do
from support import EXAMPLES, ROOT, command, load_config, results, table, write

PUBLISHED = ROOT / "results" / "published"
STUDIES = ["figure1", "figure2", "figure3", "field", "field-noisy", "field-integer"]


def packed(study, name):
    return zipfile.Path(PUBLISHED / f"{study}.zip", name)


def against_the_field():
    """The example, without the user's solver, and with its study named `main`."""
    config = read_document(EXAMPLES / "against-the-field.yaml").data
    del config["solvers"]["mine"]
    return config | {"studies": {"main": config["studies"]["against-the-field"]}}


def test_there_is_a_pack_of_each_study_and_they_are_small():
    sizes = {path.stem: path.stat().st_size for path in PUBLISHED.iterdir()}
    assert sizes.keys() == set(STUDIES)
    assert sum(sizes.values()) < 15e6


@pytest.mark.parametrize("study", ["figure1", "field-noisy", "field-integer"])
def test_the_verdicts_of_the_smaller_ones_agree_with_their_formulas(study, tmp_path):
    unpack(PUBLISHED / f"{study}.zip", tmp_path)
    count = len(table(packed(study, "verdicts.csv").read_text("utf-8")))
    assert check(tmp_path, read_record(tmp_path / "study.json")) == (count, 0, "")


@pytest.mark.slow_install
@pytest.mark.parametrize("study", STUDIES)
def test_each_redraws(study, tmp_path):
    """`redraw` checks each verdict against the formulas, and solved.csv against the verdicts."""
    count = len(table(packed(study, "verdicts.csv").read_text("utf-8")))
    printed = command("redraw", study, "drawn", cwd=tmp_path).stdout
    assert printed == f"{count} verdicts agree with the formulas. The figures are in drawn.\n"
    assert (tmp_path / "drawn" / "data-profiles.pdf").read_bytes().startswith(b"%PDF")
    title = read_record(packed(study, "study.json")).title
    assert title in (tmp_path / "drawn" / "report.html").read_text("utf-8")


def test_a_file_of_the_users_goes_before_a_published_pack(tmp_path):
    (tmp_path / "figure1").mkdir()
    write(tmp_path, {"field": ""})
    assert find_pack("field", tmp_path) == tmp_path / "field"
    assert find_pack("figure1", tmp_path) == PUBLISHED / "figure1.zip"
    with pytest.raises(InputError, match="no file and no published pack; did you mean 'field'"):
        find_pack("feild", tmp_path)


@pytest.mark.usefixtures("in_an_empty_folder")
def test_the_example_has_the_fields_solvers_problems_and_settings():
    """Another set or budget would give a user's solver a score that the table's do not share."""
    write(Path(), {"config.yaml": against_the_field()})
    (study,) = load_config({}, [Path("config.yaml")], {}, None).studies.values()
    ours, theirs = study_record(study, 600), read_record(packed("field", "study.json"))
    assert [(s.name, s.label) for s in ours.solvers] == [(s.name, s.label) for s in theirs.solvers]
    assert [i.fingerprint for i in ours.instances] == [i.fingerprint for i in theirs.instances]
    for name in ("seeds", "budget", "strategies", "efforts", "tau", "reference", "start_value"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.rules | (others := {"referees": None, "preset": None}) == theirs.rules | others


@pytest.mark.slow
@pytest.mark.usefixtures("in_an_empty_folder")
def test_the_field_joins_a_study_with_its_published_efforts():
    do(against_the_field() | {"instances": ["TP6"]})
    published = table(packed("field", "solved.csv").read_text("utf-8"))
    assert results(Path(), "solved.csv") == [r for r in published if r["instance"] == "TP6-start1"]


def test_cleaning_leaves_them(tmp_path):
    kept = {"results/README.md": "", "results/published/figure1.zip": ""}
    made = {"results/studies/figure1/pack.zip": "", "results/report.html": ""}
    config = {"instances": ["TP6"], "solvers": {"A": {"lower": "cs"}}, "studies": {"figure1": {}}}

    def files():
        return {str(p.relative_to(tmp_path)) for p in tmp_path.glob("results/**/*") if p.is_file()}

    write(tmp_path, kept | made | {"config.yaml": config})
    command("run", "config.yaml", "--delete-all-output", cwd=tmp_path)
    assert "results/report.html" not in files()
    assert files() >= kept.keys()
    subprocess.run([sys.executable, ROOT / "scripts" / "clean.py"], cwd=tmp_path, check=True)
    assert files() >= kept.keys()
