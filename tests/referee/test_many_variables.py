"""`auto` on large lower levels, against solutions that are known in closed form."""

import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from bilevel_referee import InputError, load_problem, referee_log, run_solver
from bilevel_referee.referee.declarations import check_gradient
from large_levels import claims_at, log_of, quadratic, scipy_path
from support import IN_PLACE, write

pytestmark = [
    pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process"),
    pytest.mark.filterwarnings("ignore:it names no answer"),
]

N, X = 300, [0.2]
A = np.linspace(-1, 1, N)
HEAD = f"""
import numpy as np
n = {N}
x0, y0 = [0], np.ones(n)
a, c = np.linspace(-1, 1, n), np.geomspace(1, 100, n)
def F(x, y): return x[0] ** 2
"""
BOWL = """
def f(x, y): return c @ (y - a) ** 2 / 2 + x[0] ** 2 * (y - a) @ (y - a)
def grad_f(x, y): return c * (y - a) + 2 * x[0] ** 2 * (y - a)
"""
LASSO = """
def f(x, y): return (y - a) @ (y - a) / 2 + 0.3 * abs(y).sum()
def grad_f(x, y): return y - a + 0.3 * np.sign(y)
"""
SHRUNK = np.sign(A) * np.maximum(abs(A) - 0.3, 0)


def problem_of(text):
    write(Path(), {"level.py": text})
    return load_problem("level.py")


def judged(problem, ys, referees=None, x=X, **settings):
    problem = problem_of(problem) if isinstance(problem, str) else problem
    return referee_log(log_of([(x, y) for y in ys]), problem, referees, history="all", **settings)


def counting(text):
    """With each call of f and of grad_f noted in calls.txt."""
    note = "def note(name):\n    with open('calls.txt', 'a') as file: print(name, file=file)\n"
    for name in ("f", "grad_f"):
        text = text.replace(
            f"def {name}(x, y): return ", f"def {name}(x, y): note('{name}'); return "
        )
    return IN_PLACE + note + text


def paid(work):
    """The lower evaluations that it cost the model."""
    Path("calls.txt").unlink(missing_ok=True)
    work()
    calls = Counter(Path("calls.txt").read_text().split())
    return calls["f"] + 2 * calls["grad_f"]


@pytest.mark.parametrize(
    ("n", "bounded", "declared"),
    [(3, True, False), (3, True, True), (60, True, False), (400, False, True), (400, True, True)],
)
def test_false_claims_fall_and_true_ones_stand_down_to_twice_the_tolerance(n, bounded, declared):
    text, solve = quadratic(n, bounded=bounded)
    problem = problem_of(text + "strong_convexity = 1" * declared)
    best, rng = solve(X), np.random.default_rng(n)
    gaps = [*np.geomspace(2e-6, 0.1, 6), 0, 5e-7, 5e-7, 1e-8]
    found = judged(problem, claims_at(problem, X, best, gaps, rng), eps_obj=1e-6)
    assert list(found["verdict"]) == ["revoked"] * 6 + ["certified" if declared else "upheld"] * 4
    least = problem.f(X, best)
    assert list(found["f_witness"][:6]) == pytest.approx([least] * 6, abs=1e-7)
    assert not declared or (found["lower_bound"] <= least + 1e-12).all()


def test_a_file_with_only_a_gradient_gets_right_verdicts_at_ten_thousand_variables():
    text, solve = quadratic(10_000, steep=10, bounded=False)
    off = solve(X) + 0.01 * (np.arange(10_000) == 0)
    found = judged(text, [solve(X), off])
    assert list(found["verdict"]) == ["upheld", "revoked"]
    assert found["gap"][1] == pytest.approx(0.01**2 / 2, rel=1e-3)


def test_each_further_exact_claim_costs_at_most_five_evaluations():
    problem = problem_of(counting(HEAD + BOWL + "strong_convexity = 1"))
    log = log_of([([1 - row / 100], A + 1e-9) for row in range(30)])
    few, many = (paid(lambda rows=rows: referee_log(rows, problem)) for rows in (log[20:], log))
    assert 0 < many - few <= 5 * 20 + 6  # The spot checks grow with the logarithm.


def test_a_claim_costs_at_most_three_solves_and_decisive_revokes_it_for_far_less():
    problem = problem_of(counting(HEAD + BOWL))
    solve = 3 * len(scipy_path(problem, X, ftol=1e-15, gtol=1e-10))
    costs = {
        (name, strategy): paid(lambda: judged(problem, ys, strategy=strategy, eps_obj=1e-6))  # noqa: B023
        for name, ys in (("true", [A + 1e-5]), ("false", [A + 0.1]))
        for strategy in ("complete", "decisive")
    }
    assert max(costs.values()) <= 3 * solve
    assert costs["false", "decisive"] < costs["false", "complete"] / 2


@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_the_size_of_f_changes_no_verdict(size):
    text = HEAD + f"c *= {size}" + BOWL
    assert list(judged(text, [A, A + 1e-3], x=[0])["verdict"]) == ["upheld", "revoked"]


@pytest.mark.parametrize("y0", [1, -1])
def test_a_claim_at_the_bottom_of_a_higher_well_falls(y0):
    text = f"""{HEAD}y0 *= {y0}
def f(x, y): return c[1:] @ (y - a)[1:] ** 2 / 2 + (y[0] ** 2 - 1) ** 2 + 0.001 * y[0]
def grad_f(x, y): return np.append(4 * y[0] * (y[0] ** 2 - 1) + 0.001, (c * (y - a))[1:])
"""
    deep, _, shallow = np.sort(np.roots([4, 0, -4, 0.001]).real)
    found = judged(text, [np.append(each, A[1:]) for each in (shallow, deep)])
    assert list(found["verdict"]) == ["revoked", "upheld"]
    assert found["gap"][0] == pytest.approx(0.002, rel=1e-3)


def test_a_level_that_shows_wells_also_gets_the_global_search_if_that_fits():
    text = f"""{HEAD.replace(f"n = {N}", "n = 52")}
def f(x, y): return np.sum((y - 1) ** 2 + 2 - 2 * np.cos(2 * np.pi * (y - 1)))
def grad_f(x, y): return 2 * (y - 1) + 4 * np.pi * np.sin(2 * np.pi * (y - 1))
y0 *= 4
"""
    # One entry is a well away from the solution, where no descent of all the entries will show it.
    shallow = brentq(lambda v: 2 * (v - 1) + 4 * np.pi * np.sin(2 * np.pi * (v - 1)), 1.8, 2.1)
    (verdict,) = judged(text, [np.append(shallow, np.ones(51))], eps_obj=1e-6).itertuples()
    assert (verdict.verdict, verdict.referee) == ("revoked", "global")


def test_a_gap_along_a_very_flat_valley_is_found():
    text = HEAD + "c = np.geomspace(1e-8, 1, n)" + BOWL
    off = A + (np.arange(N) < 60) + 1e-6 * (np.arange(N) > 250)
    assert judged(text, [off], x=[0], eps_obj=1e-6)["verdict"][0] == "revoked"


def test_many_variables_with_no_gradient_are_judged_on_differences():
    text, solve = quadratic(60, steep=3)
    found = judged(text.replace("def grad_f", "def _unused"), [solve(X), 0.99 * solve(X)])
    assert found[["verdict", "referee"]].to_numpy().tolist() == [
        ["upheld", "lbfgs"],
        ["revoked", "lbfgs"],
    ]


@pytest.mark.parametrize(
    ("text", "y", "referees", "cause"),
    [
        (HEAD + LASSO, SHRUNK + 0.01 * (np.arange(N) == 0), None, "as at a kink"),
        (HEAD + BOWL, A + 1e-3, [{"method": "auto", "lower_per_solve": 6}], "budget ran out"),
        (
            HEAD + BOWL + "def g(x, y): return [1 - y[0]]",
            np.append(1, A[1:]),
            ["lbfgs"],
            "only to bounds",
        ),
    ],
    ids=["kink", "budget", "constraint"],
)
def test_a_descent_that_cannot_reach_the_bottom_upholds_nothing(text, y, referees, cause):
    (verdict,) = judged(text, [y], referees, eps_obj=1e-5).itertuples()
    assert verdict.verdict in ("inconclusive", "revoked")
    assert cause in verdict.note


def test_with_few_variables_a_constraint_is_left_to_the_global_search():
    text = HEAD.replace(f"n = {N}", "n = 2") + BOWL + "def g(x, y): return [0.5 - y[0] - y[1]]\n"
    best = np.array([-1, 1]) + 0.5 * np.array([100, 1]) / 101
    found = judged(text + "strong_convexity = 1", [best + 1e-12, best + 0.1], x=[0])
    assert list(found["verdict"]) == ["upheld", "revoked"]
    assert found["witness"][1] == pytest.approx(best, abs=1e-5)


def test_a_claim_just_outside_its_bounds_hides_no_gap_within_them():
    text = HEAD + BOWL + "y_bounds = [[-0.5, 0.5]] * n"
    outside = A.clip(-0.5 - 1e-5, 0.5 + 1e-5)
    off = outside + 1e-3 * (abs(A) < 0.1)
    found = judged(text, [outside, off, A], eps_feas=1e-4, eps_obj=1e-6)
    assert list(found["verdict"]) == ["upheld", "revoked", "infeasible"]


def test_rounded_digits_cost_no_evaluation_for_each_variable():
    problem = problem_of(counting(HEAD + BOWL + "strong_convexity = 1"))
    exact, rounded = (
        paid(lambda y=y: judged(problem, [y], eps_obj=1e-6)) for y in (A + 0.1, (A + 0.1).round(6))
    )
    assert rounded < exact + N


def test_a_referee_of_the_users_own_certifies_a_lasso_by_its_duality_gap():
    def dual(evaluate, start, budget, rng, report_bound):
        u = A.clip(-0.3, 0.3)
        report_bound(A @ u - u @ u / 2)
        evaluate(A - u)

    def bound_alone(evaluate, start, budget, rng, report_bound):
        dual(lambda y: None, start, budget, rng, report_bound)

    def boastful(evaluate, start, budget, rng, report_bound):
        report_bound(evaluate(SHRUNK)[0] + 1)

    problem, ys = problem_of(HEAD + LASSO), [SHRUNK, 0.99 * SHRUNK]
    verdicts = [
        list(judged(problem, ys, [own], eps_obj=1e-6)["verdict"])
        for own in (dual, bound_alone, boastful)
    ]
    assert verdicts == [
        ["certified", "revoked"],
        ["certified", "inconclusive"],
        ["upheld", "revoked"],
    ]


@pytest.mark.parametrize(
    "gradient",
    [
        "c * (y - a) + x[0] ** 2 * (y - a)",
        "c * (y - a)",
        "(c + 2 * x[0] ** 2) * (y - a) * (np.arange(n) != 7)",
        "-(c + 2 * x[0] ** 2) * (y - a)",
    ],
    ids=["a factor", "a term that is 0 at x0", "one entry", "the sign"],
)
def test_a_wrong_gradient_is_refused_by_name(gradient):
    problem = problem_of(f"{HEAD}{BOWL}def grad_f(x, y): return {gradient}")
    for work in (lambda: judged(problem, [A]), lambda: run_solver(problem, lower="lbfgs")):
        with pytest.raises(InputError, match="grad_f of the problem level is not the gradient"):
            work()


@pytest.mark.parametrize("roughness", [1e-9, 1e-7, 1e-5])
def test_a_right_gradient_passes_though_f_is_rough_or_has_kinks(roughness):
    rough = f"exact = f\ndef f(x, y): return exact(x, y) + {roughness} * np.sin(1e12 * y.sum())"
    problem, rng = problem_of(HEAD + LASSO + rough), np.random.default_rng(0)
    for _ in range(25):
        check_gradient(problem, (1.0,), tuple(rng.standard_normal(N)))
    with pytest.raises(InputError, match="is not the gradient"):
        check_gradient(problem_of(HEAD + LASSO.replace("0.3 * np", "np") + rough), (1.0,), tuple(A))


def test_a_gradient_that_is_wrong_only_at_the_answer_is_refused_too():
    text = HEAD + BOWL + "def grad_f(x, y): return (c + 2 * min(x[0], 1) ** 2) * (y - a)"
    assert judged(text, [A])["verdict"][0] == "upheld"
    with pytest.raises(InputError, match=r"is not the gradient of f in y: at x = \[3"):
        judged(text, [A], x=[3])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("strong_convexity = 1.5", "curvature of only 1"),
        ("c[5] = 1e-3\nstrong_convexity = 1", "curvature of only 0"),
        ("c[5] = -1\nstrong_convexity = 1", "strong_convexity of 1 at x"),
        ("def strong_convexity(x): return 1 + 20 * x[0] ** 2", r"of 1.8 at x = \[0.2\]"),
        ("def strong_convexity(x): return -1.0", "must give a positive number"),
    ],
    ids=["by half", "in one direction", "not convex", "at the claim's x", "negative"],
)
def test_a_strong_convexity_that_the_values_contradict_is_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        judged(HEAD + BOWL + lines, [A], eps_obj=1e-6)


def test_the_true_strong_convexity_passes_as_a_function_of_x():
    text = HEAD + BOWL + "def strong_convexity(x): return 1 + 2 * x[0] ** 2"
    flattest = np.arange(N) == 0
    # Along that direction the bound is exact: the gap of a step s is 1.08·s²/2.
    found = judged(text, [A + 1e-3 * flattest, A + 2e-3 * flattest], eps_obj=1e-6)
    assert list(found["verdict"]) == ["certified", "revoked"]
    assert found["proven_gap"][0] == pytest.approx(0.54e-6)


def test_single_precision_is_refused_for_what_it_is():
    text = HEAD + BOWL + "exact = f\ndef f(x, y): return float(np.float32(100 + exact(x, y)))"
    with pytest.raises(InputError, match="single precision"):
        judged(text, [A])


def test_bounds_take_memory_in_proportion_to_the_variables():
    n = 3000
    text, solve = quadratic(n, steep=3)
    problem, outside = problem_of(text), solve(X) * (1 + 1e-9)
    tracemalloc.start()
    found = judged(problem, [outside, 1.1 * outside, 0.9 * outside], eps_obj=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(found["verdict"]) == ["upheld", "infeasible", "revoked"]
    assert peak < 8 * n * n  # One row of slopes for each bound would take twice that.
