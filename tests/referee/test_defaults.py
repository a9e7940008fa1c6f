"""With nothing set, false claims fall and true ones stand. Each truth is worked by hand."""

import math
import random

import pandas as pd
import pytest
from scipy.optimize import minimize

import bilevel_referee as br
from bilevel_referee.files.document import Document
from bilevel_referee.problems.problem_file import problem_from
from linear_levels import linear_level
from support import command, table, write

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process"),
]

NEAR = {"F": "(x1 - 1)^2 + y1^2", "f": "(y1 - x1)^2", "x0": [2], "y0": [0]}
WELLS = {
    **{"F": "(x1 - 1)^2 + (y1 - 2)^2", "f": "(y1^2 - 4)^2 + y1 + 0.01*x1*y1"},
    **{"x0": [0], "y0": [1.5], "y_bounds": [[-4, 4]]},
}
CIRCLE = {"F": "x1", "f": "(y1 - x1)^2 + (y2 - 1)^2", "h": ["y1^2 + y2^2 - 1"]}
CIRCLE |= {"x0": [1], "y0": [0.3, 0.4]}
PLANE = {"F": "x1", "f": "(y1 - x1)^2 + y2^2", "h": ["0.3*y1 + 0.7*y2 - 0.1"]}
PLANE |= {"x0": [1], "y0": [0, 0]}
THIRD = {"F": "x1", "f": "y1", "g": ["x1/3 - y1"], "x0": [1], "y0": [5]}
KNAPSACK = {"F": "x1", "f": "-5*y1 - 7*y2", "g": ["0.1*y1 + 0.2*y2 - 0.3"], "x0": [1], "y0": [0, 0]}
KNAPSACK |= {"y_bounds": [[0, 1], [0, 1]], "y_integer": True}
STANDS = {"upheld", "certified"}


def formulas(data, **changes):
    return problem_from(Document("test", data | changes), "test")


def black_box(data, folder):
    """The same problem, known only by its values."""
    names = "    x1, (y1, y2, *_) = x[0], [*y, 0]\n"
    text = "".join(f"{key} = {data[key]}\n" for key in data.keys() - set("FGfgh"))
    for key in data.keys() & set("FGfgh"):
        value = f"[{', '.join(data[key])}]" if isinstance(data[key], list) else data[key]
        text += f"def {key}(x, y):\n{names}    return {value.replace('^', '**')}\n"
    write(folder, {"box.py": text})
    return br.load_problem(folder / "box.py")


@pytest.fixture(params=["formulas", "black box"])
def make(request, tmp_path):
    return formulas if request.param == "formulas" else lambda data: black_box(data, tmp_path)


def log(points, n_ll=None):
    counts = range(1, len(points) + 1)
    rows = [
        {"x": [x], "y": list(y), "n_ul": n, "n_ll": 10 * n} for n, (x, *y) in zip(counts, points)
    ]
    return pd.DataFrame(rows).assign(**{"n_ll": n_ll} if n_ll else {})


def verdicts(problem, points, *referees, **settings):
    return list(br.referee_log(log(points), problem, referees or None, **settings)["verdict"])


def printed(points, form):
    return [tuple(float(form % value) for value in point) for point in points]


def on_plane(x):
    step = (0.1 - 0.3 * x) / 0.58
    return x, x + 0.3 * step, 0.7 * step


def test_a_solver_in_the_wrong_well_is_revoked():
    problem = formulas(WELLS)
    logs = {m: br.run_solver(problem, lower=m, budget_upper=40) for m in ("mads-quad", "global")}
    both = pd.concat(br.referee_log(own, problem, solver=name) for name, own in logs.items())
    tables = br.compute_tables(both, [problem], budget_upper=40)
    assert list(tables["answers"]["false_answers"]) == [1, 0]
    scores = tables["ranking"].query("tau == 'all'").set_index("solver")["score"]
    assert scores["global"] > scores["mads-quad"] == 0
    assert tables["targets"]["F_best"][0] == pytest.approx(16.25, abs=0.01)


def test_a_better_response_revokes_though_it_breaks_G():
    problem = br.load_problem("MershaDempe2006Ex2")
    assert verdicts(problem, [(6, 8)]) == ["revoked"]
    assert verdicts(problem, [(6, 8)], preset="paper") == ["upheld"]


def test_nobody_pays_a_toll_of_2e86_where_a_free_road_is_open():
    problem = br.load_problem("TollSettingP1")
    claim = log([(0, 0, 1, 0, 0, 0, 1, 0, 1)]).assign(x=[[2e87, 2.5e86, 2e86]])
    assert br.referee_log(claim, problem, preset="paper")["verdict"][0] == "upheld"
    assert br.referee_log(claim, problem)["verdict"][0] == "revoked"


@pytest.mark.parametrize("strategy", ["complete", "reverse", "repaired"])
def test_a_false_claim_hides_no_true_one(strategy):
    points = [(2, 2), (1, 0.25), (0.75, 0.75), (0.9, 0.9), (0.5, 0.5)]
    rows = br.referee_log(log(points), formulas(NEAR), strategy=strategy)
    assert list(rows["kept"]) == [True, strategy == "repaired", True, False, True]
    assert list(rows["verdict"][[1, 3, 4]]) == ["revoked", "unclaimed", "upheld"]


def test_reverse_ends_where_complete_does_on_any_log():
    rng, problem = random.Random(0), formulas(NEAR)
    for _ in range(4):
        points = [(x := rng.random(), x - rng.choice((0, 0.3))) for _ in range(8)]
        true = [problem.F([x], [y]) for x, y in points if x == y]
        for strategy in ("reverse", "complete"):
            rows = br.referee_log(log(points), problem, strategy=strategy)
            assert min(rows["F"][rows["kept"]], default=None) == min(true, default=None)


def test_false_first_rows_do_not_shrink_the_way_to_go():
    problem = formulas(NEAR)
    quick = log([(2, 0.1), (1.5, 0.3), (0.50001, 0.50001)])
    slow = log([(0.5, 0.5)], n_ll=[20_000])
    both = [br.referee_log(own, problem, solver=n) for n, own in (("quick", quick), ("slow", slow))]
    ranking = br.compute_tables(pd.concat(both), [problem])["ranking"].query("tau == 'all'")
    assert list(ranking["solver"]) == ["quick", "slow"]


# Equalities, whole variables and digits.


def test_a_false_claim_on_an_equality_is_revoked(make):
    rows = br.referee_log(log([(1, -1, 0), (0, 0, 1)]), make(CIRCLE))
    assert rows["verdict"][0] == "revoked" and rows["verdict"][1] in STANDS
    assert rows["gap"][0] == pytest.approx(5 - (math.sqrt(2) - 1) ** 2)


@pytest.mark.parametrize(
    ("form", "x_step"), [("%.17g", math.pi / 3), ("%g", 1), ("%g", math.pi / 3), ("%.6f", 1)]
)
@pytest.mark.parametrize(("data", "answer"), [(PLANE, on_plane), (THIRD, lambda x: (x, x / 3))])
def test_exact_answers_stand_however_they_are_printed(data, answer, form, x_step):
    points = printed([answer(k * x_step) for k in (11, 10, 8, 7)], form)
    assert set(verdicts(formulas(data), points)) <= STANDS


def test_printed_answers_stand_on_a_black_box_too(tmp_path):
    points = printed([on_plane(k * math.pi / 3) for k in (11, 10, 9)], "%g")
    assert set(verdicts(black_box(PLANE, tmp_path), points)) <= STANDS


def test_a_false_claim_among_printed_ones_is_still_revoked():
    points = printed(
        [(k * 1.1111111, k * 1.1111111 / 3 + 1e-3 * (k == 5)) for k in (7, 5, 4)], "%g"
    )
    assert verdicts(formulas(THIRD), points) == ["upheld", "revoked", "upheld"]


@pytest.mark.parametrize("xs", [(8, 7, 5, 4), (8, 5, 2), (7, 4, 1)])
def test_too_few_digits_are_refused_and_not_blamed_on_the_solver(xs):
    with pytest.raises(br.InputError, match=r"the log, row \d: .* only 3 significant digits"):
        verdicts(formulas(THIRD, y_bounds=[[0, 5]]), printed([(x, x / 3) for x in xs], "%.3g"))


@pytest.mark.parametrize("point", [(2 / 3 - 1e-8, 1), (1234562.5 / 3, 1234562)])
def test_a_whole_answer_that_printing_leaves_in_doubt_is_not_revoked(point):
    """The answer is the whole part of 3x."""
    problem = formulas(THIRD, f="-y1", g=["y1 - 3*x1"], y0=[0], y_integer=True)
    assert verdicts(problem, [point]) == ["certified"]
    with pytest.raises(br.InputError, match="only 6 significant digits"):
        verdicts(problem, printed([point], "%g"))
    assert verdicts(problem, printed([(0.7123456, 1)], "%g")) == ["revoked"]


@pytest.mark.parametrize("y", [0.6, 0.51, 0.503, 0.50312])
def test_a_plain_number_is_taken_as_it_stands(y):
    assert verdicts(formulas(NEAR), [(0.5, y)]) == ["revoked"]


def test_slsqp_at_its_defaults_meets_an_equality_well_enough(make):
    circle = {"type": "eq", "fun": lambda y: y @ y - 1}
    points = [
        (
            x,
            *minimize(
                lambda y, x=x: (y[0] - x) ** 2 + (y[1] - 1) ** 2, [1, 1], constraints=circle
            ).x,
        )
        for x in (2.5, 2, 1.5, 1, 0.5)
    ]
    assert max(abs(y1**2 + y2**2 - 1) for _, y1, y2 in points) > 1e-9
    assert set(verdicts(make(CIRCLE), points)) <= STANDS


@pytest.mark.parametrize("unit", ["1e-9", "1e9"])
def test_a_broken_constraint_is_broken_in_any_unit(make, unit):
    problem = make(THIRD | {"g": [f"{unit}*(x1/3 - y1)"]})
    assert verdicts(problem, [(3, 1 - 2**-13), (3, 1 - 2**-40)]) == ["infeasible", "upheld"]


@pytest.mark.parametrize(
    ("data", "lower"), [(CIRCLE | {"y0": [1, 0]}, "slsqp"), (KNAPSACK, "global")]
)
def test_our_own_solvers_get_the_slack_that_a_referee_has(make, data, lower):
    problem = make(data)
    rows = br.referee_log(br.run_solver(problem, lower=lower, budget_upper=3), problem)
    assert set(rows["verdict"]) - {"unclaimed"} <= STANDS


def test_rounding_shuts_out_no_whole_point(make):
    first, second = verdicts(make(KNAPSACK), [(2, 0, 1), (1, 1, 1)])
    assert first == "revoked" and second in STANDS


@pytest.mark.parametrize("eps_feas", [None, 1e-3])
def test_a_witness_does_not_win_by_breaking_g(make, eps_feas):
    steep = {"F": "x1", "f": "1e6*y1 + (y2 - x1)^2", "h": ["y1 - y2/1e6"], "x0": [1], "y0": [0, 0]}
    true, false = verdicts(make(steep), [(2, 1.5e-6, 1.5), (1, 1e-6, 1)], eps_feas=eps_feas)
    assert true in STANDS and false == "revoked"


def test_the_second_best_point_of_a_linear_lower_level_is_revoked():
    problem, first, second = linear_level(0, 7)
    assert verdicts(problem, [(1, *second), (0, *first)]) == ["revoked", "certified"]


# The size of f.

WELL_BOTTOMS = [(0.3, 1.9678), (0.2, -2.03060631), (0.1, -2.0)]
SCALED = [
    (NEAR, [(2, 2), (1.5, 1.5001), (1.2, 1.25), (1, 1 + 2**-30), (0.5, 0)]),
    (NEAR | {"f": "abs(y1 - x1)", "y0": [2]}, [(2, 2), (1.5, 1.5 + 2**-10), (1, 1 + 2**-30)]),
    (WELLS, WELL_BOTTOMS),
    (THIRD, [(6, 2), (3, 1 + 2**-8), (1.5, 0.5 + 2**-30)]),
    (CIRCLE, [(2, -1, 0), (0, 0, 1)]),
    (KNAPSACK, [(2, 0, 1), (1, 1, 1)]),
]


@pytest.mark.parametrize(
    ("referees", "data", "points"),
    [
        *(((), *case) for case in SCALED),
        *((("scip",), *case) for case in SCALED[::2]),
        *((("cs", "ipopt"), *case) for case in SCALED[1::2]),
    ],
)
def test_the_size_of_f_changes_no_verdict(data, points, referees):
    def judged(factor):
        problem = formulas(data, f=f"{factor!r}*({data['f']})")
        return br.referee_log(log(points), problem, referees or None, history="all")

    rng, plain = random.Random(repr(data)), judged(1)
    assert referees or {"revoked"} < set(plain["verdict"])
    for factor in (10 ** rng.uniform(-12, -9), 10 ** rng.uniform(9, 12)):
        rows = judged(factor)
        assert list(rows["verdict"]) == list(plain["verdict"]), factor
        assert list(rows["by_a_hair"]) == list(plain["by_a_hair"]), factor
        assert rows["eps_obj"][0] == pytest.approx(factor * plain["eps_obj"][0], rel=0.01)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_a_lazy_solver_is_last_at_any_size_of_f(factor):
    box = {"x_bounds": [[-2, 2]], "y_bounds": [[-2, 2]], "x0": [-1.3], "y0": [0.1]}
    problem = formulas(NEAR, f=f"{factor}*(y1 - x1)^2", **box)
    lowers = {"exact": "mads", "lazy": {"method": "cs", "options": {"radius_min": 0.9}}}
    logs = {
        name: br.run_solver(problem, lower=own, budget_upper=25) for name, own in lowers.items()
    }
    both = pd.concat(br.referee_log(own, problem, solver=name) for name, own in logs.items())
    tables = br.compute_tables(both, [problem], budget_upper=25)
    assert list(tables["answers"]["false_answers"]) == [0, 1]
    assert tables["ranking"]["solver"][0] == "exact"


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({"y_bounds": [[-4, 4]]}, 1e-4 * 0.08**2),
        ({"y_bounds": [[-1e6, 1e6]], "x0": [0.5]}, 1e-4 * 0.2**2),
        ({"eps_obj_scale": 100}, 1e-4),
        ({"eps_obj_scale": 1}, 1e-6),
    ],
)
def test_the_tolerance_belongs_to_the_instance(changes, tolerance):
    for points in ([(1, 1)], [(3, -3), (0.2, 0.2)]):
        rows = br.referee_log(log(points), formulas(NEAR, **changes))
        assert rows["eps_obj"][0] == pytest.approx(tolerance, rel=0.05)


@pytest.mark.parametrize("y0", [0, 1e-9])
@pytest.mark.parametrize("f", ["(1e9*y1 - x1)^2", "(1e9*y1 - 2)^2"])
def test_a_tiny_y_with_no_bounds_does_not_loosen_the_tolerance(f, y0):
    problem = formulas(NEAR, F="-y1", f=f, y0=[y0])
    assert verdicts(problem, [(2, 2e-9), (2.001, 2.1e-9)]) == ["upheld", "revoked"]


def test_a_simulations_own_error_revokes_no_true_solution(tmp_path):
    problem = black_box(NEAR | {"f": "(y1 - x1)^2 + 1e-4*((1e6*y1)^2 % 1)"}, tmp_path)
    points = [(x, x) for x in (1.9123456789012345, 1.5123456789012345)] + [(1, 1.25)]
    assert verdicts(problem, points) == ["upheld", "upheld", "revoked"]


def test_a_narrow_valley_does_not_loosen_the_tolerance():
    problem = formulas(NEAR, f="1e5*(y1 - y2)^2 + (y1 + y2 - 2*x1)^2", y0=[0, 0])
    assert verdicts(problem, [(2, 2.05, 2.05), (1, 1, 1)]) == ["revoked", "upheld"]


def test_another_well_of_a_small_f_is_no_hair():
    wells = "-5.6e-5*exp(-4*(y1 - 2)^2) - 4.2e-4*exp(-4*(y1 + 2)^2)"
    problem = formulas(WELLS, f=wells)
    for settings in ({}, {"eps_obj": 1e-9}):
        rows = br.referee_log(log([(2, 2), (1, -2 + 2**-7)]), problem, history="all", **settings)
        assert list(rows["verdict"]) == ["revoked", "revoked"]
        assert list(rows["by_a_hair"]) == [False, True]


# What was not checked.


def lazy(evaluate, start, budget, rng):
    """It finds the optimum only at x = 2, and otherwise ends a long way short."""
    evaluate(start), evaluate([2.0])


@pytest.mark.parametrize("strategy", ["end-point", "reverse", "complete", "repaired"])
def test_an_unchecked_claim_earns_nothing(strategy):
    problem, points = formulas(NEAR), [(2, 2), (1, 0.6)]
    rows = br.referee_log(log(points), problem, [lazy], strategy=strategy)
    assert (rows["verdict"][1], rows["kept"][1]) == ("inconclusive", False)
    assert rows["note"][1] == "lazy: did not get as far as the claim"
    with pytest.warns(UserWarning, match="unchecked .* earn nothing"):
        tables = br.compute_tables(rows, [problem], start_value="first-kept")
    assert set(tables["targets"]["F_best"]) <= {5}
    kept = br.referee_log(log(points), problem, [lazy], strategy=strategy, preset="paper")["kept"]
    assert kept.all()


def test_a_claim_in_a_well_that_the_search_misses_stands_only_at_its_bottom(make):
    needle = NEAR | {"f": "(y1 - x1)^2/100 - 1/(1 + 1e12*(y1 - 7.123456789)^2)"}
    first, second = verdicts(make(needle), [(2, 7.123456789 + 2**-21), (1, 7.123456789)])
    assert first == "revoked" and second in STANDS


def test_a_referee_at_its_time_limit_keeps_its_best_point(tmp_path):
    n = 60
    chain = " + ".join(f"100*(y{i + 1} - y{i}^2)^2 + (1 - y{i})^2" for i in range(1, n))
    header = ",".join(["x1", *(f"y{i + 1}" for i in range(n)), "n_ul", "n_ll"])
    files = {"p.yaml": {"F": "x1", "f": chain, "x0": [0], "y0": [0] * n}}
    write(tmp_path, files | {"log.csv": f"{header}\n0,{'2,' * n}1,1\n"})
    words = [
        "--referee",
        "cobyla",
        "--time-limit",
        "2",
        "--lower-per-variable",
        "100000",
        "--eps-obj",
        "1e-6",
    ]
    (row,) = table(command("referee", "log.csv", "--problem", "p.yaml", *words).stdout)
    assert row["verdict"] == "revoked" and "time limit" in row["note"]


def test_the_command_needs_no_referee_and_says_what_it_chose(tmp_path):
    write(
        tmp_path, {"p.yaml": NEAR | {"y_bounds": [[-4, 4]]}, "log.csv": "x1,y1,n_ul,n_ll\n1,0,1,9"}
    )
    said = command("referee", "log.csv", "--problem", "p.yaml").stderr
    assert "Referees: global, descent (then scip, ipopt if a claim is open)." in said
    assert "eps_obj = 6.3e-07 (measured)." in said and "1 revoked" in said and "paper" not in said
    words = "referee", "log.csv", "--problem", "p.yaml", "--preset", "paper"
    said = command(*words).stderr
    assert "Referees: cs, mads, mads-quad." in said and "eps_obj = 1e-09 (stated)." in said
    assert said.count("can keep false claims") == 1
