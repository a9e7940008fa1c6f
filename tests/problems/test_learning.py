"""The set `learning`, against scikit-learn, Newton's method and differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from bilevel_referee import load_problem
from bilevel_referee.files.tables import read_table, vector
from bilevel_referee.methods.method import Method
from bilevel_referee.methods.response import respond
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.shift import shifted
from large_levels import solution
from support import ROOT

KINDS = set_members("learning")
BEST = list(read_table(ROOT / "problems" / "learning.csv"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [23, 60])
def test_the_gradient_and_the_strong_convexity_are_those_of_f(kind, n):
    problem, rng = load_problem(f"{kind}-n{n}"), np.random.default_rng(n)
    for _ in range(3):
        x, y = tuple(rng.uniform(*np.transpose(problem.x_bounds)).tolist()), rng.standard_normal(n)
        slopes = approx_fprime(y, lambda y, x=x: problem.f(x, y), 1e-7)
        assert problem.grad_f(x, y) == pytest.approx(slopes, abs=1e-5)
        hessian = approx_fprime(y, lambda y, x=x: problem.grad_f(x, y), 1e-7)
        assert np.linalg.eigvalsh(hessian + hessian.T).min() / 2 > 0.999 * problem.convexity(x)


@pytest.mark.parametrize("kind", KINDS)
def test_lbfgs_finds_the_independent_solution_under_a_shift_too(kind):
    problem = load_problem(f"{kind}-n200")
    for own in (problem, shifted(problem)):
        found = respond(own, Method("lbfgs"), own.x0, own.y0)
        y = own.unshifted(own.x0, found.y)[1]
        assert list(y) == pytest.approx(solution(problem, problem.x0), abs=1e-5)


@pytest.mark.parametrize("row", BEST, ids=lambda row: row["instance"])
def test_each_optimum_is_admissible_and_no_neighbour_beats_it(row):
    """The table has the independent solvers' values. Ours give them again."""
    problem, x = load_problem(row["instance"]), np.array(vector(row["x"]))

    def F(x, start):
        found = respond(problem, Method("lbfgs"), tuple(x.tolist()), start)
        return problem.F(x, found.y), found.y

    best, y = F(x, problem.y0)
    assert (best, problem.f(x, y)) == pytest.approx(
        (problem.optimum.F, problem.optimum.f), rel=1e-5
    )
    if problem.n_y <= 1000:
        steps = 0.05 * np.vstack([np.eye(len(x)), -np.eye(len(x))])
        others = (x + steps).clip(*np.transpose(problem.x_bounds))
        assert min(F(other, y)[0] for other in others) >= best * (1 - 1e-6)


def test_the_name_sets_the_size_and_far_points_have_no_value():
    assert [load_problem(name).n_y for name in ("Cleaning", "TotalVariation-n101")] == [1000, 101]
    problem = load_problem("Logistic-n21")
    assert problem.optimum is None
    assert np.isnan(problem.f([400, 0], np.ones(21)))
