"""What is said of how false the revoked claims were."""

import html
import re
from pathlib import Path

import pytest

from bilevel_referee.figures.report import page
from bilevel_referee.scoring.gaps import Gaps, power_of
from scoring import FLAT, FOLDER, log, study
from support import command, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

COARSE = log((8, 1, 4e-6), (7, 2, 5e-6), (6, 3, 2e-4), (5, 4, 3), (4, 5))


def test_a_gap_counts_between_two_powers_of_ten():
    gaps = (5e-324, 1.1e-6, 1e-3, 0.002, 1, 7, float("inf"))
    assert list(map(power_of, gaps)) == [-13, -6, -4, -3, -1, 0, 3]


@pytest.mark.parametrize(
    ("found", "hairs"),
    [
        ([], None),
        ([(4e-6, True), (0.5, False)], None),
        ([(4e-6, True), (1e-3, True), (0.5, False)], "2 of 3"),
    ],
)
def test_the_tolerance_is_blamed_only_if_most_gaps_are_hairs(found, hairs):
    gaps = Gaps()
    for gap, is_a_hair in found:
        gaps.add(gap, is_a_hair)
    assert gaps.diagnosis().partition(" revocations")[0] == (hairs or "")


def test_the_report_tells_a_coarse_solver_from_a_lost_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "_image", lambda stem: "")  # No figure is drawn.
    logs = {
        "coarse": COARSE,
        "lost": log((8, 1, 2), (7, 2, 30), (6, 3, 4e-6)),
        "sound": log((8, 1)),
    }
    study(
        {(name, "p", 0): own for name, own in logs.items()}, strategies=["complete"], eps_obj=1e-6
    )
    page.write_report(Path("report.html"), [FOLDER])
    text = html.unescape(Path("report.html").read_text())
    rows = text.partition('class="gaps"')[2].partition('<tr class="axis"')[0].split("<tr>")[2:]
    cells = [[re.sub("<.*?>|\\s|†", "", "<" + c) for c in row.split("<td")[1:]] for row in rows]
    assert cells == [  # Revoked, by a hair, and the counts from 1e-6 to 100.
        ["coarse", "4", "3", "2", "", "1", "", "", "", "1", ""],
        ["lost", "3", "1", "1", "", "", "", "", "", "1", "1"],
        ["sound", "0", "0", *[""] * 8],
    ]
    assert re.findall(r"<strong>(\w+)†:</strong> (.*) revocations", text) == [("coarse", "3 of 4")]
    assert "They would stand at eps_obj = 0.001." in text


def test_the_command_says_so_too(tmp_path):
    write(tmp_path, {"log.csv": COARSE, "p.yaml": FLAT})
    done = command("referee", "log.csv", "--problem=p.yaml", "--eps-obj=1e-6")
    assert "3 of 4 revocations are by a hair (at most 0.0002 in f)" in done.stderr
