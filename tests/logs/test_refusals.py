"""What would give an invalid result is refused alike by `check`, `run`, `referee` and Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bilevel_referee import InputError, compute_profiles, compute_tables, load_problem, referee_log
from bilevel_referee.logs.row import Row
from bilevel_referee.pipeline.plan import Tasks
from bilevel_referee.pipeline.refusals import check_logs, check_rankings
from bilevel_referee.problems.catalogue import FAMILIES, set_members
from bilevel_referee.problems.noise import NO_NOISE
from bilevel_referee.referee import refusals
from bilevel_referee.solvers.run import Evaluations, Run
from costly import calls, slow_box
from scoring import column, do, headline
from support import HEADER, command, load_config, results, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

NEAR = {"F": "(x1 - 1)^2 + y1^2", "f": "(y1 - x1)^2", "x0": [2], "y0": [0]}
GOOD = HEADER + "2,2,1,30\n0.75,0.75,2,60\n0.5,0.5,3,90\n"
UNCOUNTED = HEADER + "2,2,1,0\n0.75,0.75,2,0\n0.5,0.5,9,0\n"


def problem_with(**changes):
    write(Path(), {"near.yaml": NEAR | changes})
    return load_problem("near.yaml")


def with_values(name, values):
    lines = zip(GOOD.splitlines(), [name, *values])
    return "".join(f"{line},{value}\n" for line, value in lines)


def config_of(text, problem=NEAR, solver=None, **more):
    write(Path(), {"near.yaml": problem, "good.csv": GOOD, "mine.csv": text})
    solvers = {"mine": solver or {"logs": "mine.csv"}, "rival": {"logs": "good.csv"}}
    config = {"instances": ["near.yaml"], "solvers": solvers} | more
    write(Path(), {"config.yaml": config})
    return config


def plan(*arguments, **more):
    """What `run` and `check` do before any job."""
    config_of(*arguments, **more)
    tasks = Tasks(load_config({}, [Path("config.yaml")], {}, None))
    check_rankings(tasks, set(tasks), check_logs(tasks))


def compare(problem, points, F=None, f=None):
    stated = zip(*(own if own is not None else [None] * len(points) for own in (F, f)))
    rows = [
        Row((float(x),), (float(y),), 1, 1, None, *(v if v is None else float(v) for v in values))
        for (x, y), values in zip(points, stated)
    ]
    ours = refusals.our_values(rows, range(1, len(rows) + 1), problem)
    refusals.check_log(Run(Evaluations(1, 1), "solver"), rows, problem, NO_NOISE, ours)


@pytest.mark.parametrize(
    ("text", "problem", "message"),
    [
        (HEADER + "2,2,1,30\n0.5,0.5,1,30\n", NEAR, "mine.csv: n_ul stays at 1.*`counts"),
        (with_values("F", [5, 0.625, 0.6]), NEAR, "mine.csv: the column F disagrees.*row 3"),
        (with_values("F", [-5, -0.625, -0.5]), NEAR, "mine.csv: .*signs are flipped"),
        (with_values("f", [0, 0.25, 0]), NEAR, "mine.csv: the column f disagrees.*row 2"),
        (with_values("run", "aab"), NEAR, "mine.csv: holds several runs"),
        (GOOD, NEAR | {"f": "log(-1 - y1^2)"}, "near gives no f at its start"),
        (GOOD, NEAR | {"G": ["sqrt(-1 - x1^2)"]}, "near gives no constraint of F"),
    ],
)
def test_a_study_before_its_jobs_and_python_refuse_alike(text, problem, message):
    with pytest.raises(InputError, match=message) as planned:
        plan(text, problem)
    with pytest.raises(InputError) as refereed:
        referee_log("mine.csv", load_problem("near.yaml"))
    assert str(planned.value).endswith(str(refereed.value))


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1, 1e12])
@pytest.mark.parametrize("points", ["%.17g", "%g", "%.3g", "%.6f", "%.2f", "%.17g %g"])
def test_a_column_is_held_to_the_problem_whatever_its_units_and_digits(scale, points):
    problem = problem_with(f=f"{scale} * (y1 - x1)^2")
    x, y = np.random.default_rng(0).uniform(-2, 2, (2, 20))
    y[:5] = x[:5] + 1e-4
    x_form, y_form = (points.split() * 2)[:2]
    printed = [(x_form % a, y_form % b) for a, b in zip(x, y)]
    single = np.float32(scale) * (np.float32(y) ** 2 - np.float32(2 * x * y) + np.float32(x) ** 2)
    true = scale * (y - x) ** 2
    for values in (true, single, *([form % v for v in true] for form in ("%g", "%.2e", "%f"))):
        compare(problem, printed, f=values)
    for wrong in (1.1 * true, true + scale / 10, -true, np.roll(true, 1)):
        with pytest.raises(InputError, match="column f disagrees"):
            compare(problem, printed, f=wrong)


def test_a_header_in_one_case_may_have_f_for_F_or_F_for_f():
    for name, values in (("f", [5, 0.625, 0.5]), ("F", [0, 0, 0])):
        plan(with_values(name, values))


def test_values_that_cancel_agree_though_ours_are_all_0():
    compare(problem_with(), [(1 / 3, 1 / 3), (1 / 7, 1 / 7)], f=[2.8e-17, -6.9e-18])


def test_an_infeasible_row_may_have_a_penalty_and_any_row_no_value():
    problem, points = problem_with(G=["x1 - 1"]), [(2, 2), (0.5, 0.5)]
    for F in ([105, 0.5], [1e20, 0.5], [np.inf, np.nan]):
        compare(problem, points, F=F)
    for F in ([4, 0.5], [5, 100.5]):
        with pytest.raises(InputError, match="column F disagrees"):
            compare(problem, points, F=F)


def test_a_run_that_never_found_a_value_is_no_fault_of_the_problem():
    plan(HEADER + "1,-1,1,30\n2,-2,2,60\n", NEAR | {"f": "log(y1)"})


@pytest.mark.slow
def test_every_shipped_problem_has_values():
    for name in {name for family in FAMILIES for name in set_members(family)}:
        refusals.check_problem(load_problem(name))


def test_a_black_box_that_always_fails_is_refused_with_its_error():
    source = "x0 = y0 = [1]\ndef F(x, y): return x[0]\ndef f(x, y): return np.sum(y)"
    write(Path(), {"log.csv": GOOD, "typo.py": source})
    with pytest.raises(InputError, match=r"typo gave no f .* name 'np' is not defined"):
        referee_log("log.csv", load_problem("typo.py"))


def test_no_log_is_ranked_by_an_effort_that_it_did_not_count():
    with pytest.raises(InputError, match=r"mine, .* did not count .* `efforts: \[upper\]`"):
        plan(UNCOUNTED)
    plan(UNCOUNTED, studies={"main": {"efforts": ["upper"]}})


def test_nor_is_a_program_whose_log_shows_that_only_later():
    with pytest.raises(InputError, match=r"mine, .* did not count"):
        do(config_of(UNCOUNTED, solver={"command": "cp mine.csv {log}"}), "run_solver")


def test_a_0_of_our_own_counting_is_ranked_also_from_a_pack():
    write(Path(), {"own.py": "def knows(problem, *_): problem.claim([0.5], [0.5])"})
    do(config_of("", solver={"algorithm": "own.py:knows"}), "run_solver", "pack")
    Path("results/studies/main/pack.zip").rename("pack.zip")
    plan("", solver={"pack": "pack.zip"})
    do(config_of("", solver={"pack": "pack.zip"}))
    assert column("n_ll", "runs.csv", "solver") == {"mine": 0, "rival": 90}


def verdicts_of(text):
    config_of(text)
    problem = load_problem("near.yaml")
    frames = [referee_log(f"{name}.csv", problem, solver=name) for name in ("mine", "good")]
    return pd.concat(frames), [problem]


def test_python_referees_an_uncounted_log_but_ranks_it_only_by_upper_effort():
    given = verdicts_of(UNCOUNTED)
    for compute in (compute_tables, compute_profiles):
        with pytest.raises(InputError, match="mine, on near, did not count"):
            compute(*given)
    assert compute_tables(*given, efforts=["upper"])["ranking"]["solver"][0] == "good"


def test_rows_past_the_budget_earn_nothing_and_set_no_target():
    """Only at n_ul = 60 does it get below F = 5, and it has then spent fewer in all than 93."""
    late = HEADER + "2,2,1,1\n0.5,0.5,60,30\n"
    do(config_of(late, budget={"upper": 20}))
    assert column("score", "ranking.csv", "solver", strategy="complete", tau="all")["mine"] == 0
    with pytest.warns(UserWarning, match="past the budget"):
        ranking = compute_tables(*verdicts_of(late), budget_upper=20)["ranking"]
    assert set(ranking["score"][ranking["solver"] == "mine"]) == {0}


@pytest.mark.parametrize(("stated", "rows"), [(None, (1, 2)), ("cut", (1, 1)), ("keep", (2, 2))])
def test_over_budget_follows_the_preset_of_each_study_unless_it_is_stated(stated, rows):
    solver = {"logs": "mine.csv"} | ({"over_budget": stated} if stated else {})
    studies = {"main": {}, "old": {"preset": "paper"}}
    late = HEADER + "2,2,1,30\n0.5,0.5,60,90\n"
    do(config_of(late, solver=solver, budget={"upper": 20}, studies=studies))
    assert tuple(int(results(Path(), "runs.csv", name)[0]["rows"]) for name in studies) == rows


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (GOOD, {"noise": {"F": 0.5}}, "nothing shows that this one did. Add a column F"),
        (with_values("F", [5, 0.625, 0.5]), {"noise": {"F": 0.5}}, "F lacks the noise of 0.5"),
        (with_values("f", [0, 0, 0]), {"noise": {"f": 0.5}}, "f lacks the noise of 0.5"),
        (with_values("F", [-5.1, -0.6, -0.4]), {"noise": {"F": 0.1}}, "signs flipped"),
        (GOOD, {"shift": {"seed": 1}}, "does not begin at the shifted x0"),
        (with_values("F", [5, 0.625, 0.5]), {"shift": {"seed": 1}}, "column F disagrees"),
    ],
)
def test_a_log_must_show_that_it_had_the_noise_and_the_shift_of_the_study(text, more, message):
    with pytest.raises(InputError, match=f"mine.csv: .*{message}"):
        plan(text, solvers={"mine": {"logs": "mine.csv"}}, **more)


def test_a_program_that_did_not_see_the_noise_fails():
    solvers = {"mine": {"command": "cp mine.csv {log}"}, "cs": {"lower": "cs"}}
    do(config_of(GOOD, solvers=solvers, noise={"F": 0.5}, budget={"upper": 3}), "run_solver")
    assert "nothing shows that this one did" in results(Path(), "runs.csv")[0]["failure"]


def test_noisy_solvers_are_not_ranked_by_all_their_rows():
    solvers = {name: {"lower": name} for name in ("cs", "mads")}
    with pytest.raises(InputError, match="the study main: `history: all` would rank"):
        plan("", solvers=solvers, noise={"F": 0.5}, studies={"main": {"history": "all"}})


def test_the_reason_for_an_untested_order_is_true_where_solvers_repeat_themselves():
    """Six pairs take 8 seeds, since 2 · 6 / 2⁸ is the first such value below 5%."""
    write(Path(), {f"{seed}.csv": GOOD.replace("90", f"9{seed}") for seed in (0, 1)})
    solvers = {name: {"logs": "{seed}.csv" if name < "C" else "good.csv"} for name in "ABCD"}
    do(config_of("", solvers=solvers, seeds=2))
    assert (
        headline()
        .conclusion("complete")
        .endswith(
            "that takes 8 seeds that differ, and the 2 here count as 1, since some solvers repeat "
            "themselves"
        )
    )


@pytest.mark.slow
@pytest.mark.parametrize("solver", [{"logs": "mine.csv"}, {"command": "cp mine.csv {log}"}])
def test_check_finds_a_wrong_column_within_a_few_evaluations_of_a_costly_black_box(solver):
    rows = "".join(f"{x / 64},{1 - x / 64},{x},{9 * x},7\n" for x in range(1, 200))
    write(Path(), {"box.py": slow_box(0.02)})
    config_of("x1,y1,n_ul,n_ll,F\n" + rows, solver=solver, instances=["box.py"])
    said = command("check", "config.yaml", status=2).stderr
    assert "the column F disagrees with the problem box" in said
    assert len(calls(Path())) < 35


@pytest.mark.slow
def test_run_refuses_before_any_job():
    config_of(UNCOUNTED)
    for verb in ("check", "run"):
        assert "efforts: [upper]" in command(verb, "config.yaml", status=2).stderr
    assert not Path("results/challenges").exists()
