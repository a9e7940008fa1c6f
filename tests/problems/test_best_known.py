"""The table of best known points, and the script that makes it."""

import csv
import math
import random
import runpy
import subprocess
import sys

import pandas as pd
import pytest

from bilevel_referee import load_problem, referee_log
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.problems.catalogue import set_members
from support import LINE, ROOT

ROWS = list(read_table(ROOT / "problems" / "best-known.csv"))
POINTS = {row["instance"]: row for row in ROWS if row["F"]}
OPTIMA = {
    # The response is y = 1 − x, and x² + (1 − x)² is least at x = 1/2.
    LINE: 0.5,
    # g needs x ≥ 0, and y = min(√x, 3). With s = √x, F = (s² − 7/2)² + (s + 4)² is 28.25 at s = 0,
    # and exceeds that by s(s³ − 6s + 8) > 0 up to s = 3. Beyond, (y + 4)² alone is 49.
    "Dempe1992b": 28.25,
    # The response is y = 1 for x < −7/4 and y = −1 for x > 7/4. Between them every y ties, so the
    # optimistic choice is y = 1, and F = −x − y is least at x = 7/4.
    "MorganPatrone2006c": -2.75,
    # F = y² − x² ≥ −1, with equality at x = 1 and y = 0. There f = y² − y⁴/2 is least at y = 0.
    "MitsosBarton2006Ex318": -1,
    # The response is the cusp y = 2x/3, and (x − 1/2)² + (2x/3 − 1)² is least at x = 21/26.
    "LuDebSinha2016b": 4 / 13,
    # An arc costs 100x + cy²/(x + 1) ≥ 20y√c − 100, besides its term linear in y. So a unit of
    # flow costs at least 70 + 20√10 on any path. Six units on one such path are the response as
    # the other arcs' x go to −1.
    "NetworkDesignP1": 6 * (70 + 20 * math.sqrt(10)) - 500,
}


def test_each_problem_has_a_point_or_a_reason():
    assert [row["instance"] for row in ROWS] == set_members("all")
    for row in ROWS:
        filled = {bool(row[name]) for name in ("F", "f", "x", "y", "proven_gap")}
        assert filled == {not row["note"]}, row


def test_every_point_is_feasible_and_has_its_values():
    for name, row in POINTS.items():
        problem, x, y = load_problem(name), vector(row["x"]), vector(row["y"])
        assert all(value <= 0 for value in (*problem.G(x, y), *problem.g(x, y))), name
        stated = pytest.approx((float(row["F"]), float(row["f"])), rel=1e-12, abs=1e-12)
        assert (problem.F(x, y), problem.f(x, y)) == stated, name
        assert float(row["proven_gap"]) <= 1e-6, name


def test_scip_certifies_a_sample_and_finds_no_better_response():
    for name in random.Random(0).sample(sorted(POINTS), 5):
        row = POINTS[name]
        point = {f"{v}{i}": entry for v in "xy" for i, entry in enumerate(vector(row[v]), 1)}
        log = pd.DataFrame([{**point, "n_ul": 1, "n_ll": 1}])
        verdict = referee_log(
            log, load_problem(name), ["scip"], eps_obj=1e-6, eps_feas=0, witness="lower-level"
        ).iloc[0]
        assert verdict["verdict"] == "certified", name
        assert verdict["gap"] <= 1e-12 * max(1, abs(verdict["f"])), name


def test_values_agree_with_the_mathematics():
    found = {name: float(POINTS[name]["F"]) for name in OPTIMA}
    assert found == pytest.approx(OPTIMA, rel=1e-7)


def test_a_new_table_says_where_it_differs_from_the_old_one(tmp_path, capsys):
    script = runpy.run_path(ROOT / "scripts" / "best_known" / "table_file.py")
    path = tmp_path / "t.csv"
    path.write_text("instance,F\nsame,1.0\nworse,-2.0\nlost,3.0\nfound,\nnever,\n")
    rows = [("same", 1 + 1e-9), ("worse", -1.0), ("lost", None), ("found", 0.0), ("never", None)]
    script["replace_table"](path, ("instance", "F"), rows)
    assert capsys.readouterr().err.splitlines() == [
        "warning: t.csv: F of worse was -2.0, and is now -1.0",
        "warning: t.csv: F of lost was 3.0, and is now none",
        "warning: t.csv: F of found was none, and is now 0.0",
    ]
    assert [row["F"] for row in read_table(path)] == ["1.000000001", "-1.0", "", "0.0", ""]


@pytest.mark.slow
def test_the_script_finds_a_known_optimum():
    script = ROOT / "scripts" / "best_known" / "make_table.py"
    printed = subprocess.check_output([sys.executable, script, LINE], text=True)
    [row] = csv.DictReader(printed.splitlines())
    assert (row["instance"], float(row["F"])) == (LINE, pytest.approx(OPTIMA[LINE], abs=1e-9))
