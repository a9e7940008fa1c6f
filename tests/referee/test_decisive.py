"""The strategy `decisive`: Complete's results, from few challenges."""

import random
import zipfile

import pandas as pd
import pytest

import bilevel_referee as br
from support import HEADER, LINE_FILE, command, results, table, write
from tasks import TABLES, work

# At x, f has a well near y = −2 and a shallower one near y = 2. F prefers the shallow one.
WELLS = {
    "F": "(x1 - 1)^2 + (y1 - 2)^2 / 8",
    "G": ["y1 - 2.5"],
    "f": "(y1^2 - 4)^2 + (1 + x1^2 / 9)*y1",
    "y_bounds": [[-4, 4]],
    "x0": [3],
    "y0": [1.5],
    "optimum": {"F": 2.05},  # A little too high, so that true claims can beat it.
}
NEAR = {"F": "(x1 - 1)^2 + y1^2", "f": "(y1 - x1)^2", "x0": [2], "y0": [0], "optimum": {"F": 0.5}}
COMPARED = ("solved", "curves", "ranking", "comparisons", "instances", "answers", "targets")


def bottom(x, y):
    """Of that well of WELLS, by Newton's method."""
    for _ in range(30):
        y -= (4 * y * (y * y - 4) + 1 + x * x / 9) / (12 * y * y - 16)
    return y


def random_log(rng, name, is_noisy):
    """x closes in on the optimum, with ties. A row is true, a hair off, far off, or infeasible."""
    lines, xs, honesty, names = [], [], rng.random(), rng.random() < 0.4
    for row in range(1, rng.randrange(16) + 1):
        x = (1 if name == "wells" else 0.5) + rng.uniform(-2, 2) * 0.6**row
        xs.append(x := rng.choice(xs) if xs and rng.random() < 0.2 else x)
        true = bottom(x, -2) if name == "wells" else x
        false = [true + 0.01, true - 0.01, true - 0.3, 3, bottom(x, 2)]
        y = true if rng.random() < honesty else rng.choice(false)
        F = (x - 1) ** 2 + ((y - 2) ** 2 / 8 if name == "wells" else y * y)
        cells = [x, y, row, 10 * row + rng.randrange(10)]
        cells += [int(rng.random() < 0.3)] * names + [F + rng.gauss(0, 0.1)] * is_noisy
        lines.append(",".join(map(repr, cells)) + "\n")
    return HEADER.strip() + ",answer" * names + ",F" * is_noisy + "\n" + "".join(lines)


def rows_of(folder, name, study):
    """Without the strategy's name, and the count of unchecked claims among those challenged."""
    rows = results(folder, f"{name}.csv", study)
    return [row | {"strategy": "", "unchecked": ""} for row in rows if row["strategy"] == study]


@pytest.mark.parametrize("seed", range(12))
def test_it_gives_the_tables_of_complete(tmp_path, seed):
    rng = random.Random(seed)
    is_noisy, seeds = seed % 4 == 3, range(rng.randint(1, 3))
    for name, solver, own in ((n, s, k) for n in ("near", "wells") for s in "ABC" for k in seeds):
        write(tmp_path, {f"{solver}-{name}-{own}.csv": random_log(rng, name, is_noisy)})
    study = {
        "reference": ["known", "pooled", "per-seed"][seed % 3],
        "start_value": rng.choice(["nominal", "first-kept"]),
        "history": rng.choice(["standing", "standing", "incumbents", "all"][: 4 - is_noisy]),
        "witness": rng.choice(["lower-level", "both-levels"]),
        "combine": rng.choice(["joint", "intersection"]),
        "tau": rng.sample([0.9, 0.5, 0.1, 0.01, 1e-4, 0], 3),
        **({"noise": {"F": 0.1}} if is_noisy else {}),
    }
    config = {
        "instances": ["near.yaml", "wells.yaml"],
        "seeds": len(seeds),
        "solvers": {name: {"logs": name + "-{instance}-{seed}.csv"} for name in "ABC"},
        "panels": {"p": {"referees": rng.choice([["auto"], ["auto"], ["cs", "global"]])}},
        "studies": {name: study | {"strategies": [name]} for name in ("decisive", "complete")},
    }
    write(tmp_path, {"near.yaml": NEAR, "wells.yaml": WELLS})
    work(tmp_path, config)
    for name in COMPARED:
        assert rows_of(tmp_path, name, "decisive") == rows_of(tmp_path, name, "complete"), name

    def verdicts(study):
        rows = results(tmp_path, "verdicts.csv", study)
        return {(r["solver"], r["instance"], r["seed"], r["row"], r["verdict"]) for r in rows}

    assert {each[-1] for each in verdicts("decisive") - verdicts("complete")} <= {"unchallenged"}


def test_it_gives_the_tables_of_complete_on_a_stochastic_problem(tmp_path):
    box = """import random
stochastic, x0, y0, y_bounds = True, [2], [0], [[-3, 3]]
def F(x, y, seed): return (x[0] - 1)**2 + y[0]**2 + random.Random(seed).gauss(0, 0.01)
def f(x, y, seed): return (y[0] - x[0])**2 + random.Random(seed).gauss(0, 0.01)
"""
    # By what the solver saw, the false second row hides the best one, and the third hides the last.
    rows = "2,2,1,9,5\n1,0,2,19,0.1\n0.6,0.6,3,29,0.3\n0.9,0.9,4,39,0.2\n0.5,0.5,5,49,0.25\n"
    write(tmp_path, {"box.py": box, "a.csv": HEADER.strip() + ",F\n" + rows})
    studies = {name: {"strategies": [name], "eps_obj": 0.01} for name in ("decisive", "complete")}
    config = {"instances": ["box.py"], "solvers": {"A": {"logs": "a.csv"}}, "studies": studies}
    work(tmp_path, config | {"panels": {"p": {"referees": ["cs"]}}})
    for name in COMPARED:
        assert rows_of(tmp_path, name, "decisive") == rows_of(tmp_path, name, "complete"), name
    kept = [row for row in results(tmp_path, "verdicts.csv", "decisive") if row["kept"] == "true"]
    assert min(kept, key=lambda row: float(row["F"]))["row"] == "3"


# On the line, F = x² + (1 − x)² is 25, 13, 5, 2.5, 1, 0.68, 0.58, 0.52 and 0.5 at these x. F⁰ = 1.
XS = 4, 3, 2, 1.5, 1, 0.8, 0.7, 0.6, 0.5
STEADY = HEADER + "".join(f"{x},{1 - x},{n},{10 * n}\n" for n, x in enumerate(XS, 1))
ENDS_FALSE = STEADY + "0.25,0.25,10,100\n"


def test_a_new_tau_or_strategy_solves_only_what_it_adds(bench):
    write(bench.folder, {"a.csv": ENDS_FALSE})
    bench.config["solvers"] = {"A": {"logs": "a.csv"}}
    # F⁰ = 25 is the first kept value, and F* = 0.5. So the targets are 2.95, and then 0.745.
    bench.study.update(strategies=["decisive"], tau=[0.1])
    assert bench.work() == [0.25, 0.5, 1.5, 4]
    bench.study["tau"] = [0.1, 0.01]
    assert bench.work() == [0.8]
    assert bench.efforts() == ["80", "120"]
    bench.study["strategies"] = ["complete"]
    assert bench.work() == [0.6, 0.7, 1, 2, 3]
    bench.study.update(strategies=["decisive"], tau=[0.5, 0.001])
    assert bench.work() == []


def test_shards_deal_out_its_runs_and_solve_each_point_once(bench):
    write(bench.folder, {"a.csv": ENDS_FALSE, "b.csv": HEADER + "2.5,-1.5,1,9\n0.9,0.1,2,19\n"})
    bench.study.update(strategies=["decisive"], tau=[0.1])
    bench.config["shards"] = 2
    assert bench.run() == [0.25, 0.5, 0.9, 1.5, 2.5, 4]
    (log,) = bench.folder.glob("results/job-logs/challenge/*.log")
    assert "solves: 0 fresh" in log.read_text()


@pytest.fixture
def line(tmp_path, referees_in_process):
    write(tmp_path, {"line.yaml": LINE_FILE + "optimum: {F: 0.5}\n", "a.csv": ENDS_FALSE})
    return br.load_problem(tmp_path / "line.yaml")


def test_one_log_with_a_known_optimum_has_few_challenges(line, tmp_path):
    """The target of τ = 0.1 is 0.55, and those of the others lie below 0.52."""
    expected = ["unchallenged"] * 7 + ["upheld", "upheld", "revoked"]
    rows = br.referee_log(tmp_path / "a.csv", line, strategy="decisive")
    assert list(rows["verdict"]) == expected
    assert list(rows["kept"]) == [verdict == "upheld" for verdict in expected]
    words = "referee", "a.csv", "--problem", "line.yaml", "--strategy", "decisive"
    assert [row["verdict"] for row in table(command(*words, cwd=tmp_path).stdout)] == expected


@pytest.mark.parametrize(
    "settings", [{}, {"tau": [0.5]}, {"reference": "pooled"}, {"start_value": "first-kept"}]
)
def test_python_scores_it_as_complete(line, tmp_path, settings):
    def solved(strategy):
        rows = br.referee_log(tmp_path / "a.csv", line, strategy=strategy, **settings)
        return br.compute_tables(rows, [line], **settings)["solved"].drop(columns="strategy")

    pd.testing.assert_frame_equal(solved("decisive"), solved("complete"))


@pytest.mark.filterwarnings("ignore:some rows come only past the budget")
@pytest.mark.parametrize(
    "settings", [{"tau": [0.5]}, {"start_value": "first-kept"}, {"budget_upper": 7}]
)
def test_verdicts_for_other_targets_are_refused(line, tmp_path, settings):
    rows = br.referee_log(tmp_path / "a.csv", line, strategy="decisive")
    with pytest.raises(br.InputError, match="could decide the score of solver on line"):
        br.compute_tables(rows, [line], **settings)


def test_a_descent_spares_the_search_but_an_answer_that_seems_a_hair_off_gets_it(tmp_path):
    """Both rows are a hair from the bottom of the shallow well, which is 4 above the deep one."""
    rows = [f"{x},{bottom(x, 2) + 0.003},{n},{10 * n}\n" for n, x in ((1, 2), (2, 1.5))]
    write(tmp_path, {"wells.yaml": WELLS, "a.csv": HEADER + "".join(rows)})
    problem = br.load_problem(tmp_path / "wells.yaml")
    first, answer = br.referee_log(tmp_path / "a.csv", problem, strategy="decisive").itertuples()
    assert (first.referee, first.gap < 1e-3, first.by_a_hair) == ("descent", True, False)
    assert (answer.gap > 4, answer.by_a_hair) == (True, False)


def test_a_descent_from_the_solution_at_x0_revokes_a_claim_in_the_wrong_well(tmp_path):
    rows = [f"{x},{bottom(x, 2)},{n},{10 * n}\n" for n, x in ((1, 2), (2, 1.5))]
    write(tmp_path, {"wells.yaml": WELLS, "a.csv": HEADER + "".join(rows)})
    studies = {name: {"strategies": [name]} for name in ("decisive", "complete")}
    config = {"instances": ["wells.yaml"], "solvers": {"A": {"logs": "a.csv"}}, "studies": studies}
    work(tmp_path, config)
    (few,), (every,) = (results(tmp_path, "cost.csv", name) for name in studies)
    assert few["revoked"] == every["revoked"] == "2"
    assert 4 * int(few["evaluations"]) < int(every["evaluations"])


def test_its_study_has_a_report_and_a_pack_that_redraws(bench):
    write(bench.folder, {"a.csv": ENDS_FALSE})
    bench.study["strategies"] = ["none", "decisive"]
    kinds = (*TABLES, "draw", "write_report", "pack")
    assert "Decisive Referee" in work(bench.folder, bench.config, kinds=kinds).said
    study = bench.folder / "results" / "studies" / "main"
    assert not (study / "regret.svg").exists()
    assert {row["strategy"] for row in results(bench.folder, "regret.csv")} == {"none"}
    assert "were not challenged" in (bench.folder / "results" / "report.html").read_text()
    command("redraw", study / "pack.zip", "again", cwd=bench.folder)
    with zipfile.ZipFile(study / "pack.zip") as pack:
        assert pack.read("solved.csv") == (bench.folder / "again" / "solved.csv").read_bytes()
    assert results(bench.folder, "ranking.csv") == table(bench.folder / "again" / "ranking.csv")


def test_an_audit_refuses_it(bench):
    bench.config["audits"] = {"audit": {"strategies": ["decisive"]}}
    with pytest.raises(br.InputError, match="so audit that one"):
        bench.work()
