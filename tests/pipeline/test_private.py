"""Nothing private is published: a canary is planted wherever a user or a program can write."""

import base64
import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from packs import repacked

from bilevel_referee.scoring.public import messages
from bilevel_referee.scoring.public.record import public_record
from reports import redrawn, report_of
from scoring import FOLDER, do, log, study
from support import HEADER, command, table, write

PROBLEM = """\
# CANARY_problem_comment
F: (x1 - 1)^2 + y1^2  # CANARY_formula_comment
f: (y1 - x1)^2
x0: [2]
y0: [0]
class: CANARY_class
published: {F: 0.5, status: CANARY_status}
"""
BOX = """\
x0, y0 = [2], [0]
def F(x, y):
    return (x[0] - 1) ** 2 + y[0] ** 2
def f(x, y):
    if y[0] > 2.5:
        raise OSError("CANARY_box_error at licence.example")
    return (y[0] - x[0]) ** 2
"""
METHODS = """\
def lower(evaluate, start, budget, rng, **options):
    evaluate([3.0])
    evaluate([1.0])
def broken(evaluate, start, budget, rng, **options):
    evaluate([3.0])
    raise type("CANARY_class_of_Error", (Exception,), {})("CANARY_method_error")
def algorithm(problem, budget, rng, **options):
    raise RuntimeError("CANARY_algorithm_error")
"""
LOG = """\
# CANARY_log_comment
x1,y1,n_ul,n_ll,CANARY_column
2,2,1,10,CANARY_cell
1,0.25,2,20,424242424242
CANARY_line_of_text
"""
CANARY = re.compile(rb"CANARY\w*|424242424242", re.IGNORECASE)


def leaks(*contents):
    """In the bytes themselves, and in the files that a page embeds."""
    embedded = (re.findall(rb"base64,([\w+/]+=*)", content) for content in contents)
    everything = [*contents, *(base64.b64decode(text + b"==") for own in embedded for text in own)]
    return {found for content in everything for found in CANARY.findall(content)}


def bytes_of(pack):
    with zipfile.ZipFile(pack) as archive:
        return [Path(pack).read_bytes(), *map(archive.read, archive.namelist())]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private") / "CANARY_user"
    own = folder / "CANARY_folder"
    files = {"near.yaml": PROBLEM, "box.py": BOX, "methods.py": METHODS}
    files |= {"near.csv": LOG, "box.csv": LOG}
    lambdas = "# CANARY_lambda\ninstance,lambda,who\nnear,2,CANARY_a\nbox,3,\nCANARY_other,1,\n"
    write(own, files | {"lambdas.csv": lambdas, "CANARY_depends.txt": ""})
    private = {
        "options": {"CANARY_key": "CANARY_option", "pin": 424242424242},
        "version": "CANARY_version",
        "depends": [f"{own}/CANARY_depends.txt"],
    }
    program = "echo CANARY_stderr >&2; echo CANARY_request; exit 3"
    config = {
        "instances": [f"{own}/near.yaml", {"python": f"{own}/box.py", "version": "CANARY_box"}],
        "budget": {"upper": 3, "lower_per_variable": 20},
        "solvers": {
            "logged": {"logs": f"{own}/{{instance}}.csv"},
            "absent": {"logs": f"{own}/none.csv", "missing": "failed"},
            "program": {"command": [shutil.which("sh"), "-c", program, "--key=CANARY_argument"]},
            "algorithm": {"algorithm": f"{own}/methods.py:algorithm", **private},
            "nested": {"lower": {"method": f"{own}/methods.py:lower", **private}},
            "built-in": {"lower": "cs", "version": "CANARY_solver_version"},
        },
        "panels": {
            "own": {"referees": ["auto", {"method": f"{own}/methods.py:broken", **private}]}
        },
        "studies": {
            "main": {"lambda": f"{own}/lambdas.csv", "strategies": ["complete"], "tau": [0.1]}
        },
    }
    write(folder, {"config.yaml": "# CANARY_config\n" + json.dumps(config)})
    words = "pack", "config.yaml", "main", "all", "--cores", 2
    return folder, command(*words, cwd=folder).stdout


def test_the_pack_and_the_report_have_no_canary(published):
    folder, _ = published
    kept = leaks(*(path.read_bytes() for path in (folder / FOLDER).glob("*.csv")))
    assert kept >= {b"CANARY_method_error", b"CANARY_algorithm_error", b"CANARY_box_error"}
    assert not leaks(*bytes_of(folder / FOLDER / "pack.zip"))
    assert not leaks((folder / "results" / "report.html").read_bytes())


def test_snakemakes_report_has_no_canary_and_no_path(published):
    folder, _ = published
    command("run", "config.yaml", "--report", "snakemake.html", cwd=folder)
    content = (folder / "snakemake.html").read_bytes()
    assert not leaks(content)
    assert sys.executable.encode() not in content


def test_the_pack_lists_its_contents_and_has_every_column_and_rule(published):
    folder, printed = published
    with zipfile.ZipFile(folder / FOLDER / "pack.zip") as pack:
        for name in pack.namelist():
            assert re.search(rf"  {name.partition('/')[0]}.* kB  \S", printed)
            if (own := folder / FOLDER / name).suffix == ".csv" and own.exists():
                assert pack.read(name).split(b"\n")[0] == own.read_bytes().split(b"\n")[0]
        theirs, runs = json.loads(pack.read("study.json")), table(pack.read("runs.csv").decode())
        assert pack.read("logs/1.csv") == b"x1,y1,n_ul,n_ll\n2.0,2.0,1,10\n1.0,0.25,2,20\n"
    ours = json.loads((folder / FOLDER / "study.json").read_bytes())
    assert (theirs.keys(), theirs["rules"].keys()) == (ours.keys(), ours["rules"].keys())
    assert theirs["instances"] == ours["instances"]
    program = theirs["solvers"][2]["settings"]
    assert (program["command"], len(program["fingerprint"])) == (["sh"], 20)
    assert [run["failure"] for run in runs[1:4:2]] == ["there is no log", "raised an exception"]
    assert public_record(theirs) == theirs


def test_it_redraws_to_the_same_report(published, tmp_path):
    folder, _ = published
    redrawn(folder / FOLDER / "pack.zip", tmp_path)
    assert (tmp_path / "report.html").read_text("utf-8") == report_of(folder / FOLDER)


@pytest.mark.usefixtures("in_an_empty_folder")
def test_what_an_earlier_pack_gave_away_is_not_passed_on():
    study({("A", "p", 0): log((8, 1), (4, 2))}, more=["pack"])
    config = json.loads(Path("config.yaml").read_text())
    record = json.loads((FOLDER / "study.json").read_bytes()) | {"format": 1}
    was = {"logs": "/CANARY_home/a.csv", "command": ["/CANARY_bin/a", "CANARY_key"]}
    record["solvers"][0]["settings"] = {"pack": "/CANARY_packs/first.zip", "was": was}
    record["versions"]["CANARY_library"] = "1.0"
    runs = (FOLDER / "runs.csv").read_text().replace(",ok,,", ",failed,CANARY_failure,CANARY_w")
    changes = {"study.json": json.dumps(record), "runs.csv": runs, "logs/1.csv": LOG}
    repacked(FOLDER / "pack.zip", "old.zip", changes, version=1)
    do(config | {"solvers": {"A": {"pack": str(Path("old.zip").absolute())}}}, "pack")
    assert not leaks(*bytes_of(FOLDER / "pack.zip"), report_of(FOLDER).encode())
    assert zipfile.ZipFile(FOLDER / "pack.zip").read("logs/1.csv").startswith(HEADER.encode())


@pytest.mark.parametrize("name", ["FAILURE", "ACCIDENT", "WARNING", "NOTE", "REASON"])
def test_a_kind_is_its_own_kind_and_other_text_is_never_kept(name):
    kind = getattr(messages, name)
    for sentence in (*kind.patterns, kind.other, ""):
        assert kind(sentence) == sentence
    assert kind("CANARY") == kind.other
