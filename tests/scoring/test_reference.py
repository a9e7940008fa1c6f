"""F*: ties by rounding, the three references, and known optima."""

import json
import math
import pickle
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from bilevel_referee import InputError, load_problem
from bilevel_referee.commands import redraw
from bilevel_referee.pipeline.steps.pack import pack
from bilevel_referee.problems.optimum import Optimum
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.problems.starts import perturbed
from scoring import FLAT, FOLDER, column, headline, log, study
from support import HEADER, INF, LINE_FILE, load_config, results, table, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")
SQUARES = "x1^2 + y1^2"


def efforts_on_the_line(F, cheap):
    logs = {("dear", "p", 0): HEADER + "0.5,0.5,1,3000\n", ("cheap", "p", 0): HEADER + cheap}
    study(logs, LINE_FILE.replace(SQUARES, F), efforts=["lower"], tau=[0.01, 0])
    return [row["N"] for row in results(Path(), "solved.csv")]


@pytest.mark.parametrize("form", ["{}", "{} - 0.5", "1e9*({})", "1e-30*({} - 0.5)/3", "{} - 7"])
def test_values_that_differ_by_rounding_tie_in_any_units_and_also_at_zero(form):
    """The cheap claim's x² + y² is 2e-16 above 0.5, and then 2e-12."""
    F = form.format(SQUARES)
    assert efforts_on_the_line(F, "0.50000001,0.49999999,1,30\n") == ["3000", "30"] * 2
    assert column("rank", "ranking.csv", "solver", tau="all") == {"cheap": 1, "dear": 2}
    assert set(column("y", "curves.csv", "solver", "x", profile="accuracy").values()) == {1}
    assert efforts_on_the_line(F, "0.500001,0.499999,1,30\n") == ["3000", "inf"] * 2


def test_a_run_gains_no_tie_from_terms_that_swamp_its_own_f():
    logs = {
        ("A", "p", 0): HEADER + "1,1,1,9\n",
        ("B", "p", 0): HEADER + "1e15,999999999999999,1,9\n",
    }
    study(logs, {**FLAT, "F": "x1 - y1"})
    assert column("N", "solved.csv", "solver") == {"A": 1, "B": INF}


@pytest.mark.parametrize(
    ("reference", "N", "words"),
    [
        ("per-seed", [6, 6], "of that seed"),
        ("pooled", [INF, 6], "of all seeds"),
        ("known", [INF, INF], "known optimum"),
    ],
)
def test_the_reference_decides_who_solves_and_is_named(reference, N, words):
    logs = {("A", "p", 0): log((8, 1), (4, 2)), ("A", "p", 1): log((8, 1), (2, 2))}
    study(logs, {**FLAT, "optimum": {"F": 0}}, tau=[0.125], reference=reference)
    assert list(column("N", "solved.csv", "seed").values()) == N
    for name in ("ranking.tex", "instances.tex"):
        assert words in (FOLDER / name).read_text()
    assert {row["reference"] for row in results(Path(), "curves.csv")} == {reference}


def test_the_known_sets_are_what_a_known_reference_can_take():
    config = {"solvers": {"cs": {"lower": "cs"}}, "studies": {"s": {"reference": "known"}}}
    with pytest.raises(InputError, match=r"there is none for NieWangYe2017Ex34\. "):
        load_config(config, [], {}, None)
    config["instances"] = "paper-known"
    assert len(load_config(config, [], {}, None).studies["s"].grid.problems) == 71


def test_a_known_reference_needs_every_optimum():
    write(Path(), {"q.yaml": {**FLAT, "optimum": {"F": 0}}})
    with pytest.raises(InputError, match=r"config\.yaml.*reference: .* there is none for p\. "):
        study({("A", name, 0): log((0, 1)) for name in "pq"}, reference="known")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reference", ["per-seed", "known"])
def test_a_kept_claim_below_the_optimum_is_flagged_and_a_revoked_one_is_not(reference):
    """The referee is right about the gap of 1, so the claim at F = −1 is a record."""
    logs = {
        ("A", "p", 0): log((8, 1), (-1e-9, 2), (-1, 3), (-2, 4, 1)),
        ("A", "q", 0): log((-5, 1, 1)),
    }
    problem = {**FLAT, "optimum": {"F": 0, "f": 0}}
    study(logs, problem, strategies=["none", "complete"], reference=reference, preset=None)
    rows = [row for row in results(Path(), "verdicts.csv") if row["beats_optimum"] == "true"]
    assert sorted((row["strategy"], row["F"]) for row in rows) == [
        ("complete", "-1.0"),
        *(("none", F) for F in ("-1.0", "-2.0", "-5.0")),
    ]
    (warning,) = headline().warnings().values()
    assert "beat the known optimum of p (1 in all)" in warning
    assert verdict_at(load_problem("p.yaml"), [-1], [0], ["cs"]).beats_optimum


def test_an_optimum_is_printed_and_inherited_but_is_no_part_of_the_fingerprint():
    write(Path(), {"a.yaml": LINE_FILE, "b.yaml": LINE_FILE + "optimum: {F: 0.5, f: 0}"})
    plain, known = load_problem("a.yaml"), load_problem("b.yaml")
    write(Path(), {"c.yaml": problem_text(known)})
    copies = load_problem("c.yaml"), perturbed(known, 1, 0.5, 0), pickle.loads(pickle.dumps(known))
    assert {problem.optimum for problem in copies} == {Optimum(0.5, 0)}
    assert (plain.optimum, plain.fingerprint) == (None, known.fingerprint)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ("0.5", "expected a mapping"),
        ("{f: 0}", "the key 'F' is missing"),
        ("{F: .inf}", "must be at most"),
        ("{F: .nan}", "NaN"),
        ("{F: 1, x: [0]}", "unknown key 'x'"),
    ],
)
def test_a_bad_optimum(stated, message):
    write(Path(), {"p.yaml": f"{LINE_FILE}optimum: {stated}"})
    with pytest.raises(InputError, match=rf"p\.yaml, line 5.*{message}"):
        load_problem("p.yaml")


def test_black_boxes_state_an_optimum():
    code = "x0 = y0 = [0]\ndef F(x, y): return 0\nf = F\n"
    write(Path(), {"a.py": code + "optimum = dict(F=1, f=2)", "b.py": code})
    program = {"name": "c", "command": "echo 0", "x0": [0], "y0": [0], "optimum": {"F": 3}}
    config = {"instances": ["a.py", "b.py", program], "solvers": {"cs": {"lower": "cs"}}}
    a, b, c = load_config(config, [], {}, None).studies["main"].grid.problems
    assert (a.optimum, b.optimum, c.optimum) == (Optimum(1, 2), None, Optimum(3))
    program["optimum"] = {"F": "low"}
    with pytest.raises(InputError, match="optimum: F must be a finite number, found 'low'"):
        load_config(config, [], {}, None)


@pytest.mark.parametrize("number", [10, 12])
@pytest.mark.parametrize(("p", "q", "r"), [(1, 2, 1), (3, 3, 2), (5, 5, 5)])
def test_smds_constrained_optima_against_a_search(number, p, q, r):
    """c minimises its own part of f. SMD10 then has b = tan(d), and SMD12 Σ(b − tan(d))² = 1."""
    problem, rng, n = load_problem(f"SMD{number}-p{p}-q{q}-r{r}"), np.random.default_rng(0), p + r

    def point(z):
        d = np.arctan(z[p:n] - (number == 12) * z[n:] / np.linalg.norm(z[n:]))
        return z[:n], [(q - 1) ** -0.5] * q + d.tolist()

    inside = {"type": "ineq", "fun": lambda z: -np.array(problem.G(*point(z)))}
    starts = [np.append(rng.random(n), rng.random(r) ** 4) for _ in range(4)]
    ends = [
        minimize(lambda z: problem.F(*point(z)), z, constraints=inside, tol=1e-9) for z in starts
    ]
    best = min((end for end in ends if min(inside["fun"](end.x)) > -1e-7), key=lambda end: end.fun)
    assert best.fun == pytest.approx(problem.optimum.F, abs=1e-3)
    assert problem.f(*point(best.x)) == pytest.approx(problem.optimum.f, abs=1e-3)


def test_a_large_smd10_has_no_optimum_since_equal_entries_are_beaten():
    problem, c = load_problem("SMD10-p39-q2-r1"), [1, 1]
    equal, other = [39**-0.5] * 40, [-3.6, -3.6] + [1] * 38
    assert max(problem.G(other, [*c, math.atan(1)])) <= 0
    assert problem.F(other, [*c, math.atan(1)]) < problem.F(equal, [*c, math.atan(equal[0])]) - 30
    assert problem.optimum is None


def test_a_pack_from_before_the_ties_is_checked_as_it_was_made_and_then_corrected(monkeypatch):
    efforts_on_the_line(SQUARES, "0.50000001,0.49999999,1,30\n")
    record = json.loads((FOLDER / "study.json").read_text())
    del record["budget"], record["reference"]
    exact = (FOLDER / "solved.csv").read_text().replace(",30\n", ",inf\n")
    write(FOLDER, {"study.json": record, "solved.csv": exact})
    pack(FOLDER, [load_problem("p.yaml")], [])
    for drawing in ("render", "write_convergence", "write_report"):
        monkeypatch.setattr(redraw, drawing, lambda *_: None)
    redraw.redraw(Namespace(pack=FOLDER / "pack.zip", folder=Path("again")))
    assert [row["N"] for row in table(Path("again/solved.csv"))] == ["3000", "30"] * 2
