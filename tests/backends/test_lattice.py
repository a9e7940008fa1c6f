"""The methods that search among whole values, against enumeration."""

import math
import random
from itertools import product

import numpy as np
import pytest

from bilevel_referee.backends.scip import search
from bilevel_referee.files.document import Document
from bilevel_referee.problems.problem_file import problem_from
from support import solve, verdict_at

pytestmark = pytest.mark.usefixtures("referees_in_process")


def lattice(f, bounds, g=(), y0=None, integer=True):
    y0 = y0 or [low or 0 for low, _ in bounds]
    data = {"F": "x1", "f": f, "g": list(g), "x0": [0], "y0": y0, "y_bounds": bounds}
    return problem_from(Document("test", data | {"y_integer": integer}), "test")


def quadratic(seed, n, width):
    """A random one that need not be convex, with two linear constraints, and its least value."""
    rng = np.random.default_rng(seed)
    Q, c, A = (
        rng.normal(size=(n, n)).round(2),
        rng.normal(size=n).round(2),
        rng.integers(1, 9, (2, n)),
    )
    b, names = A.sum(axis=1) * width // 2, [f"y{i + 1}" for i in range(n)]

    def dot(row):
        return " + ".join(f"{a}*{name}" for a, name in zip(row, names))

    f = " + ".join(
        [*(f"{name}*({dot(row)})" for name, row in zip(names, Q)), f"{width}*({dot(c)})"]
    )
    points = np.array(list(product(range(width + 1), repeat=n)))
    points = points[(points @ A.T <= b).all(axis=1)]
    least = ((points @ Q.T * points).sum(axis=1) + width * points @ c).min()
    return lattice(f, [[0, width]] * n, [f"{dot(row)} - {side}" for row, side in zip(A, b)]), least


@pytest.mark.parametrize("name", ["cs", "mads", "mads-quad", "global"])
def test_it_converges_in_the_continuous_variables_and_the_whole_ones(name):
    f = "(y1 - 7.3)^2 + (y2 - 0.123)^2 + (y3 + 11.8)^2 + (y4 + 0.7)^2"
    problem = lattice(f, [[-20, 20]] * 4, y0=[0] * 4, integer=[True, False, True, False])
    assert solve(name, problem, 200).y == pytest.approx((7, 0.123, -12, -0.7), abs=1e-4)


def test_mads_follows_an_equality_and_a_search_that_cannot_leave_its_start_upholds_nothing():
    problem = lattice("y1", [[0, 9]] * 2, ["y1 + y2 - 9", "9 - y1 - y2"], y0=[5, 4])
    assert solve("mads", problem).y == (0, 9)
    assert verdict_at(problem, [0], [5, 4], ["cs"]).verdict == "inconclusive"


def test_an_optimal_start_whose_neighbours_are_far_worse_is_upheld():
    problem = lattice("1e6*(y1^2 + y2^2)", [[-3, 3]] * 2, y0=[0, 0])
    assert verdict_at(problem, [0], [0, 0], ["cs"]).verdict == "upheld"


def test_global_tries_every_point_of_a_small_lattice_and_no_other():
    problem = lattice("sin(1e3*y1*y2 + y1)", [[0, 9], [-4, 4]])
    found = solve("global", problem)
    least = min(math.sin(1e3 * a * b + a) for a in range(10) for b in range(-4, 5))
    assert (found.evaluations, found.f) == (90, pytest.approx(least))


def test_global_goes_beyond_the_box_where_there_is_no_bound():
    problem = lattice("(y1 - 1234.4)^2 + abs(y2 + 77)", [[None, None]] * 2)
    assert solve("global", problem, 300).y == (1234, -77)


@pytest.mark.parametrize("seed", range(2))
def test_global_finds_the_least_of_many_more_points_than_it_may_try(seed):
    problem, least = quadratic(seed, 5, 9)
    assert solve("global", problem, 300).f == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_scips_own_bound_is_the_least_value(seed, monkeypatch):
    monkeypatch.setattr(search, "_on_lattice", lambda *_: ())
    problem, least = quadratic(seed, 3, random.Random(seed).choice([1, 6, 20]))
    found = solve("scip", problem)
    assert found.f == pytest.approx(least)
    assert least - 1e-6 <= found.bound <= least + 1e-9


def test_scip_certifies_a_mixed_claim_and_revokes_the_next_best():
    """With y1 = k the best y2 is 0.3k, up to 1. So f is 0.16 at k = 3, and 0.4 at k = 4."""
    f, bounds = "(y1 - 3.4)^2 + (y2 - 0.3*y1)^2", [[None, None], [0, None]]
    problem = lattice(f, bounds, ["y2^2 - 1"], integer=[True, False])
    assert verdict_at(problem, [0], [3, 0.9], ["scip"], eps_obj=1e-6).verdict == "certified"
    found = verdict_at(problem, [0], [4, 1], ["scip"], eps_obj=1e-6)
    assert (found.verdict, found.gap) == ("revoked", pytest.approx(0.24))


@pytest.mark.parametrize("g", ["0.1*y1 + 100 - 100.3", "0.1*y1 + 0.7*y2 + 1000 - 1000.3"])
def test_scip_keeps_a_point_that_is_feasible_only_by_rounding(g, monkeypatch):
    """In exact arithmetic on these floats, y1 = 3 breaks g."""
    monkeypatch.setattr(search, "_on_lattice", lambda *_: ())
    problem = lattice("y2 - y1", [[0, 9], [0, 9]], [g])
    assert max(problem.g([0], [3, 0])) == 0
    assert verdict_at(problem, [0], [2, 0], ["scip"], eps_obj=1e-6).verdict == "revoked"


def test_scip_finds_a_lower_level_with_no_whole_point_infeasible():
    problem = lattice("y1 + y2", [[0, None]] * 2, ["(y1 - 0.5)^2 - 0.01"])
    assert solve("scip", problem).note == "infeasible lower level"


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        ("0.34*sin(y1) - 0.9*sin(y2)", [[0, 29], [1, 12]]),
        ("0.17*sin(y1) - 0.71*sin(y2)", [[-4, 36], [-1, 7]]),
        ("0.48*sin(0.7*y2) - 0.13*sin(y1)", [[-4, 14], [0, 29]]),
    ],
)
def test_scip_is_given_a_wave_of_a_whole_variable_as_a_table(f, bounds, monkeypatch):
    """Given these as they stand, it proves false bounds."""
    monkeypatch.setattr(search, "_on_lattice", lambda *_: ())
    problem = lattice(f, bounds)
    least = min(problem.f([0], y) for y in product(*(range(a, b + 1) for a, b in bounds)))
    assert solve("scip", problem).bound == pytest.approx(least, abs=1e-6)


def test_scip_is_not_trusted_on_a_wave_of_several_whole_variables():
    problem = lattice("sin(y1 + 0.7*y2) + cos(y1*y2/3)", [[0, 60], [0, 60]])
    found = solve("scip", problem)
    assert found.f == min(problem.f([0], y) for y in product(range(61), repeat=2))
    assert verdict_at(problem, [0], found.y, ["scip"], eps_obj=1e-6).verdict == "upheld"
