"""The whole workflow on the worked example, with awkward names: tables, report, pack and TeX."""

import os
import shutil
import subprocess
import zipfile

import pytest
from conftest import Bench
from pypdf import PdfReader

import reports
from bilevel_referee import InputError
from bilevel_referee.pipeline.external.recheck import recheck
from bilevel_referee.scoring.study_record import read_record
from support import HEADER, LINE_FILE, ROOT, command, results, stable_files, write

FIRST, SECOND = "=A_1 $x$ 5% <b>&", "../../_é \"B\"; touch 'pwned'"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("outputs") / "it's a $folder")
    bench.config["solvers"] = {FIRST: {"logs": "a.csv"}, SECOND: {"logs": "b-{seed}.csv"}}
    bench.config["seeds"] = [0, 1]
    shutil.copy(bench.folder / "b.csv", bench.folder / "b-0.csv")
    write(bench.folder, {"b-1.csv": HEADER + "3,-2,1,10\n"})
    bench.study.update(strategies=["none", "end-point", "complete"], title="</script>")
    write(bench.folder, {"config.yaml": bench.config})
    command("pack", "config.yaml", "main", "all", cwd=bench.folder)
    return bench


def test_names_stay_text_and_nothing_is_written_outside_results(done):
    folder = done.folder / "results" / "studies" / "main"
    assert {row["solver"] for row in results(done.folder, "solved.csv")} == {"'" + FIRST, SECOND}
    text = PdfReader(folder / "data-profiles.pdf").pages[0].extract_text()
    assert FIRST in text
    assert SECOND in text
    escaped = r"=A\_1 \$x\$ 5\% \ensuremath{<}b\ensuremath{>}\&"
    assert escaped in (folder / "ranking.tex").read_text()
    page = (done.folder / "results" / "report.html").read_text()
    assert "<b>" not in page
    assert page.count("</script>") == 2
    assert 'src="http' not in page
    assert [path.name for path in done.folder.parent.iterdir()] == [done.folder.name]
    assert not list(done.folder.rglob("pwned"))


def test_the_referee_changes_the_ranking_and_seeds_make_a_band(done):
    rows = [row for row in results(done.folder, "ranking.csv") if row["tau"] == "0.01"]
    solved = {(row["strategy"], row["solver"] == SECOND): float(row["solved"]) for row in rows}
    assert [solved["none", second] for second in (False, True)] == [1, 0]
    assert [solved["end-point", second] for second in (False, True)] == [0, 1]
    steps = [r for r in results(done.folder, "curves.csv") if r["strategy"] == "complete"]
    assert ("0.5", "0.0", "1.0") in {(row["y"], row["low"], row["high"]) for row in steps}


def test_a_pack_redraws_in_an_empty_folder_and_shows_tampering(done, tmp_path):
    original = done.folder / "results" / "studies" / "main"
    shutil.copy(original / "pack.zip", tmp_path)
    assert "30 verdicts agree" in command("redraw", "pack.zip", "again", cwd=tmp_path).stdout
    again = tmp_path / "again"
    redrawn = stable_files(again)
    assert [
        name for name, content in stable_files(original).items() if redrawn[name] != content
    ] == []
    assert not (tmp_path / "solves.txt").exists()

    verdicts = (again / "verdicts.csv").read_text()
    for old, new, fault in (
        ("[0.75]", "[0.7]", "f_witness is"),
        ("revoked", "upheld", "does not follow"),
    ):
        (again / "verdicts.csv").write_text(verdicts.replace(old, new))
        with pytest.raises(InputError, match=fault):
            recheck(again, read_record(again / "study.json"))
    with (
        zipfile.ZipFile(tmp_path / "pack.zip") as old,
        zipfile.ZipFile(tmp_path / "bad.zip", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"revoked", b"upheld"))
    with pytest.raises(InputError, match="has changed"):
        reports.redrawn(tmp_path / "bad.zip", tmp_path / "other")


def test_measured_lambda_is_written_and_used(bench):
    heavy = " + ".join(f"0*sin({k}*x1)" for k in range(200))
    write(bench.folder, {"line.yaml": LINE_FILE.replace("F: ", f"F: {heavy} + ")})
    bench.study.update({"lambda": "measure", "strategies": ["none"]})
    bench.work()
    ratio = float(results(bench.folder, "lambda.csv")[0]["lambda"])
    assert ratio > 1
    assert float(results(bench.folder, "solved.csv")[0]["N"]) == 2 * ratio + 40


def test_an_audit_counts_what_a_local_referee_misses(tmp_path):
    # At x = 2 the local minimum is 0.893974, and the global one -0.980384, where F = 3.92.
    problem = (ROOT / "problems" / "bolib" / "Mirrlees1999.yaml").read_text()
    config = {
        "instances": ["m.yaml"],
        "solvers": {"s": {"logs": "log.csv"}},
        "panels": {"local": {"referees": ["ipopt"]}},
        "audits": {"audit": {"starts": ["nominal"], "eps_obj": 1e-5}},
    }
    log = HEADER + "2,-0.980384,1,1\n2,0.3,2,2\n2,0.893974,3,3\n"
    write(
        tmp_path,
        {"m.yaml": problem.replace("F: 1.002", "F: 4.5"), "log.csv": log, "c.yaml": config},
    )
    command("run", "c.yaml", "audit", cwd=tmp_path)
    rows = {(row["panel"], row["strategy"]): row for row in results(tmp_path, "audit.csv", "audit")}
    columns = ("claims", "certified", "false", "missed", "false_endings", "challenged")
    assert [rows["local", "complete"][name] for name in columns] == ["3", "1", "2", "1", "1", "3"]
    assert [rows["local", "reverse"][name] for name in columns] == ["3", "1", "2", "2", "1", "1"]
    assert results(tmp_path, "conflicts.csv", "audit") == []
    (beaten,) = results(tmp_path, "published.csv", "audit")
    assert (float(beaten["F"]), beaten["confirmed"]) == (pytest.approx(1.980384**2), "true")


@pytest.mark.documents
def test_tex_compiles(done, tmp_path):
    sources = sorted((done.folder / "results" / "studies" / "main").glob("*.tex"))
    for source in sources:
        shutil.copy(source, tmp_path)
    body = "\n\n".join(rf"\input{{{source.name}}}" for source in sources)
    preamble = (
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,pgfplots}"
        r"\pgfplotsset{compat=1.17}\usepgfplotslibrary{groupplots}\setlength{\parindent}{0pt}"
    )
    write(tmp_path, {"paper.tex": rf"{preamble}\begin{{document}}{body}\end{{document}}"})
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True)
    text = "".join(page.extract_text() for page in PdfReader(tmp_path / "paper.pdf").pages)
    assert len(sources) == 8
    assert r"Overfull \hbox" not in (tmp_path / "paper.log").read_text(errors="replace")
    assert "5%" in text
    assert "Complete Referee" in text


@pytest.mark.documents
def test_a_reader_goes_from_a_solver_to_a_witness_in_a_browser(done):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-background-networking", "disable-component-update"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.implicitly_wait(10)
        browser.get((done.folder / "results" / "report.html").as_uri())
        browser.find_element("link text", FIRST).click()
        browser.find_element("link text", "line").click()
        browser.find_elements("css selector", ".plot .mark")[-1].click()
        cells = [cell.text for cell in browser.find_elements("css selector", "tr.chosen td")]
        assert cells[3:11] == [
            "revoked",
            "0.25",
            "0.25",
            "0.25",
            "spy.py:solve",
            "0.75",
            "0",
            "0.25",
        ]
        assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")
        assert browser.get_log("browser") == []


def test_snakemakes_own_report_has_captions(done):
    command("run", "config.yaml", "--report", "snakemake.html", cwd=done.folder)
    assert "share of instances" in (done.folder / "snakemake.html").read_text()
