"""The strategy `repaired`, worked by hand, and against solvers that try to win unfairly."""

import math
import random
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import bilevel_referee as br
from bilevel_referee.pipeline.external.pack_file import unpack
from bilevel_referee.pipeline.external.recheck import recheck
from bilevel_referee.pipeline.summary import ranking_lines
from bilevel_referee.referee.strategies import lasting
from bilevel_referee.scoring.study_record import read_record
from scoring import FOLDER, column, do, headline, study
from support import HEADER, INF, command, exact, results, table, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

# The response is y = 1 − x, so an x is worth x² + (1 − x)². F⁰ is 13, at x0 = 3, and F* is 0.5.
LINE = {"F": "x1^2 + y1^2", "f": "(x1 + y1 - 1)^2", "x0": [3], "y0": [0], "optimum": {"F": 0.5}}
# A revoked claim pays 1 + 50 evaluations. The targets are F = 1.75 and F = 0.625.
SETTINGS = {
    "strategies": ["none", "complete", "repaired"],
    "efforts": ["scaled"],
    "tau": [0.1, 0.01],
    "reference": "known",
    "start_value": "nominal",
    "eps_obj": 1e-6,
    "budget": {"upper": 100, "lower_per_variable": 50},
}


def rows(*points):
    """The k-th (x, y) comes after k upper and 9k lower evaluations. A third entry names it."""
    lines = (f"{x},{y},{k},{9 * k},{sum(n)}\n" for k, (x, y, *n) in enumerate(points, 1))
    return "x1,y1,n_ul,n_ll,answer\n" + "".join(lines)


def score(problem=LINE, **logs):
    options = {
        key: logs.pop(key)
        for key in logs.keys() & {*SETTINGS, "more", "witness", "panel", "preset"}
    }
    study({(s, "p", 0): text for s, text in logs.items()}, problem, **SETTINGS | options)


def efforts(solver="A", strategy="repaired"):
    return list(column("N", "solved.csv", "tau", solver=solver, strategy=strategy).values())


def repaired_rows():
    return [row for row in results(Path(), "verdicts.csv") if row["strategy"] == "repaired"]


def test_a_revoked_claim_has_its_true_worth_and_alone_pays_for_that():
    score(A=rows((3, -2), (1, -0.5), (0.5, 0.5)), B=rows((3, -2), (1, 0), (0.5, 0)))
    assert [(row["verdict"], float(row["F_repaired"])) for row in repaired_rows()] == [
        *(("upheld", 13), ("revoked", 1), ("upheld", 0.5)),
        *(("upheld", 13), ("upheld", 1), ("revoked", 0.5)),
    ]
    assert (efforts("A"), efforts("B")) == ([20 + 51, 30], [20, 30 + 51])
    assert (efforts("A", "complete"), efforts("B", "complete")) == ([30, 30], [20, INF])
    errors = column("F_error_median", "instances.csv", "strategy", solver="B")
    assert errors == {"none": 0.25, "complete": 0.5, "repaired": 0}
    cost = {row.pop("strategy"): row for row in results(Path(), "cost.csv")}
    assert cost["repaired"] == cost["complete"]
    head, first = list(ranking_lines(FOLDER, headline()))[1:3]
    assert re.search("Repaired Referee.*Complete Referee.*No Referee.*False answers", head)
    assert first.endswith("100% of 1")


def test_a_repaired_point_that_breaks_G_is_worth_nothing():
    """G asks for y ≤ 0.25, which the response 0.5 breaks."""
    score({**LINE, "G": ["y1 - 0.25"]}, A=rows((1, 0), (0.5, 0)), witness="lower-level")
    assert [(r["kept"], r["F_repaired"]) for r in repaired_rows()] == [
        ("true", "1.0"),
        ("false", "inf"),
    ]
    assert efforts() == [INF, INF]
    assert column("failures", "instances.csv", "strategy")["repaired"] == 1


def test_a_witness_that_is_itself_false_gives_no_worth():
    """Under `both-levels`, y = 0.25 revokes the claim. But y = 0.5 beats it, and breaks G."""
    write(Path(), {"p.yaml": {**LINE, "G": ["y1 - 0.25"]}})
    log = pd.DataFrame({"x1": [0.5], "y1": [0], "n_ul": [1], "n_ll": [1]})
    panel = [lambda evaluate, *_, y=y: evaluate([y]) for y in (0.25, 0.5)]
    for referees, worth in ((panel[:1], 0.3125), (panel, INF)):
        found = br.referee_log(log, br.load_problem("p.yaml"), referees, strategy="repaired")
        assert (found["verdict"][0], found["F_repaired"][0]) == ("revoked", worth)


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        # It names x = 1, which a later row of lower F does not replace.
        ([(3, -2), (1, 0, 1), (0.5, 0.5)], [20, INF]),
        # It gives up a false point for a true one of higher F.
        ([(0, 0, 1), (0.5, 0.5, 1)], [10 + 51, 20]),
        # It names a poor point in between, or one that is not even feasible.
        ([(0.5, 0.5, 1), (3, -2, 1), (0.5, 0.5, 1)], [30, 30]),
        ([(0.5, 0.5, 1), ("nan", 0, 1), (0.5, 0.5, 1)], [30, 30]),
        ([(0.5, 0.5), ("nan", 0, 1)], [INF, INF]),
    ],
)
@pytest.mark.filterwarnings("ignore:its answer, row 2, is infeasible")
def test_the_answer_is_the_solvers_own_choice_at_every_moment(points, expected):
    score(A=rows(*points))
    assert efforts() == expected
    problem = br.load_problem("p.yaml")
    verdicts = br.referee_log("A-p-0.csv", problem, ["cs"], strategy="repaired", eps_obj=1e-6)
    settings = {key: SETTINGS[key] for key in ("tau", "reference", "start_value")}
    tables = br.compute_tables(verdicts, [problem], **settings, lower_per_variable=50)
    assert tables["solved"]["N"].tolist() == expected


def test_lasting_is_the_worst_from_each_answer_on():
    rng = random.Random(0)
    for _ in range(100):
        worths = rng.choices([0, 1, 2, 3, INF], k=rng.randrange(6))
        assert [worths[i] for i in lasting(worths)] == [max(worths[i:]) for i in range(len(worths))]


def test_a_solver_that_never_solves_the_lower_level_gains_only_what_its_x_is_worth():
    """It keeps y = 0 and minimises x². It passes the optimum x = 0.5, and ends at a worth of 1."""
    score(A=rows((3, 0), (2, 0), (0.5, 0), (0.25, 0), (0, 0)))
    assert efforts(strategy="none") == [30, 30]
    assert efforts(strategy="complete") == [INF, INF]
    assert efforts() == [30 + 51, INF]


def test_scattering_x_under_a_falsely_falling_F_earns_nothing():
    """The response is y = 0, so x is worth x². A fifth of its x are within 0.3 of the optimum."""
    problem = {"F": "x1^2 - y1", "f": "y1^2", "x0": [3], "y0": [0], "optimum": {"F": 0}}
    rng = random.Random(0)
    xs = [*(rng.uniform(-1.5, 1.5) for _ in range(30)), 1.5]
    score(problem, A=rows(*((x, 10 * k) for k, x in enumerate(xs, 1))))
    assert min(float(row["F_repaired"]) for row in repaired_rows()) < 0.09
    assert efforts() == [INF, INF]
    assert column("score", "ranking.csv", "strategy", tau="all")["repaired"] == 0
    curves = [row for row in results(Path(), "regret.csv") if row["strategy"] == "repaired"]
    assert float(curves[-1]["y"]) == pytest.approx(2.25 / 9)


@pytest.mark.parametrize(("eps_obj", "worth"), [(1e-6, 0.0009 - 0.00099), (1e-9, 0.0009)])
def test_moving_y_within_eps_obj_gains_its_root_times_the_slope_of_F(eps_obj, worth):
    """With f = y², the claim y = 0.00099 stands at 1e-6, and takes as much from F."""
    problem = {"F": "x1^2 - y1", "f": "y1^2", "x0": [1], "y0": [0], "optimum": {"F": 0}}
    score(problem, A=rows((0.03, 0.00099)), eps_obj=eps_obj, tau=[1e-4], preset=None)
    (row,) = repaired_rows()
    assert float(row["F_repaired"]) == pytest.approx(worth)
    assert efforts() == efforts(strategy="complete") == [10 if worth < 0 else INF]
    assert ("beating" in headline().warnings()) == (worth < 0)


def test_it_costs_one_upper_evaluation_for_each_revoked_claim():
    code = "x0, y0 = [3], [0]\ndef f(x, y): return (x[0] + y[0] - 1) ** 2\ndef F(x, y):\n"
    code += f"    print(*x, *y, file=open({str(Path('calls').absolute())!r}, 'a'))\n"
    write(Path(), {"box.py": code + "    return x[0] ** 2 + y[0] ** 2\n"})
    write(Path(), {"log.csv": rows((3, -2), (2, 0), (1, -0.5), (0.5, 0.5))})

    def calls(strategy, witness):
        Path("calls").write_text("")
        br.referee_log(
            "log.csv", br.load_problem("box.py"), [exact], strategy=strategy, witness=witness
        )
        return sorted(Path("calls").read_text().splitlines())

    with_repair = sorted([*calls("complete", "lower-level"), "2.0 -1.0", "1.0 0.0"])
    assert calls("repaired", "lower-level") == calls("repaired", "both-levels") == with_repair


def test_the_sweep_of_eps_obj_gives_the_scores_of_a_study_at_each_value():
    rng = random.Random(1)

    def run():
        xs = [0.5 + rng.uniform(-1, 1) / 2**k for k in range(8)]
        return rows(*((x, 1 - x - 10 ** rng.uniform(-6, -0.5)) for x in xs))

    logs = {"A": run(), "B": run(), "eps_obj": 1e-6}
    score(**logs)
    sweep = column("score", "sensitivity.csv", "strategy", "solver", "value", parameter="eps_obj")
    assert len({value for key, value in sweep.items() if key.startswith("repaired")}) > 2
    for eps_obj in (1e-10, 1e-6, 1e-3):
        score(**logs | {"eps_obj": eps_obj})
        for key, value in column("score", "ranking.csv", "strategy", "solver", tau="all").items():
            assert key.startswith("none") or sweep[f"{key} {eps_obj}"] == pytest.approx(value)


def test_the_command_says_what_the_answer_is_worth():
    write(Path(), {"p.yaml": LINE, "log.csv": HEADER + "1,0,1,9\n0.25,0.25,2,18\n"})
    words = "--problem", "p.yaml", "--referee", "cs", "--strategy", "repaired"
    done = command("referee", "log.csv", *words)
    assert [row["F_repaired"] for row in table(done.stdout)] == ["1.0", "0.625"]
    assert "Its answer, row 2, is worth F = 0.625." in done.stderr


def test_it_is_no_default_and_no_subject_for_an_audit():
    write(Path(), {"p.yaml": LINE, "a.csv": rows((1, 0))})
    config = {"instances": ["p.yaml"], "solvers": {"A": {"logs": "a.csv"}}}
    do(config)
    assert not repaired_rows()
    with pytest.raises(br.InputError, match="audit that one"):
        do(config | {"audits": {"check": {"strategies": ["repaired"]}}})


@pytest.mark.slow
def test_a_pack_is_checked_and_drawn_again():
    """Under a shift too, whose amounts we take from the study's record."""
    settings = {"shift": {"seed": 3}, "more": ["pack"]}
    study({("A", "p", 0): rows((3, -2))}, LINE, **SETTINGS, **settings)
    (dx,), (dy,) = read_record(FOLDER / "study.json").instances[0].shift
    points = (3 + dx, dy - 2), ("nan", 0, 1), (0.25 + dx, dy, 1)
    study({("A", "p", 0): rows(*points)}, LINE, **SETTINGS, **settings)
    assert float(repaired_rows()[-1]["F_repaired"]) == pytest.approx(0.625, abs=1e-5)
    command("redraw", FOLDER / "pack.zip", "again")
    for name in ("ranking.csv", "targets.csv"):
        assert Path("again", name).read_bytes() == (FOLDER / name).read_bytes()
    page = Path("again/report.html").read_text()
    assert page.index('<svg class="scores"') < page.index("<table")
    with zipfile.ZipFile(FOLDER / "pack.zip") as pack:
        worth, start = (
            repaired_rows()[-1]["F_repaired"],
            results(Path(), "start-values.csv")[0]["F"],
        )
        for name, old in (("verdicts.csv", worth), ("start-values.csv", start)):
            unpack(FOLDER / "pack.zip", folder := Path(f"edited-{name}"))
            edited = pack.read(name).decode().replace(old, repr(math.pi / 6))
            (folder / name).write_text(edited)
            with pytest.raises(br.InputError, match=r"is 0.52\d+, but the problem gives"):
                recheck(folder, read_record(folder / "study.json"))
