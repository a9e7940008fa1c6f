"""A shifted problem is the same problem, whose optimum is no longer at the origin."""

import random
from pathlib import Path

import numpy as np
import pytest

import bilevel_referee as br
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.problem_file import problem_text
from bilevel_referee.problems.shift import shifted
from support import load_config, solve, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")
NAMES = [*set_members("tp"), *set_members("pmm"), *set_members("smd-5"), "TollSettingP1"]
BOX = """
x0, y0, x_bounds, y_bounds = [1], [1], [[0.1, None]], [[-0.3, 7.7]]
strict_bounds = True
def F(x, y): return x[0] ** 2 + y[0] ** 2
def f(x, y): return (x[0] + y[0] - 1) ** 2
"""


def assert_is_translated(problem, copy):
    rng, (dx, dy) = random.Random(0), map(np.array, copy.shift)
    assert all(0.24 < abs(amount) <= 1 and amount % 2**-10 for amount in (*dx, *dy))
    for name, amounts in (("x", dx), ("y", dy)):
        for part in ("0", "_bounds", "_box"):
            own, moved = (np.array(getattr(p, name + part)).T for p in (problem, copy))
            assert moved == pytest.approx(own + amounts, abs=1e-12)
    for _ in range(3):
        x, y = ([rng.uniform(*side) for side in box] for box in (problem.x_box, problem.y_box))
        for name in "FGfg":
            expected = pytest.approx(getattr(problem, name)(x, y), abs=1e-9, rel=1e-9, nan_ok=True)
            assert getattr(copy, name)(x + dx, y + dy) == expected
    assert copy.optimum == problem.optimum
    assert copy.fingerprint != problem.fingerprint


def test_formulas_move_with_their_start_bounds_and_box_and_read_back_from_their_text():
    for problem in map(br.load_problem, NAMES):
        copy = shifted(problem)
        assert_is_translated(problem, copy)
        write(Path(), {"copy.yaml": problem_text(copy)})
        assert br.load_problem("copy.yaml").fingerprint == copy.fingerprint
    twice = shifted(br.load_problem("copy.yaml"), seed=1)
    assert twice.F(twice.x0, twice.y0) == pytest.approx(problem.F(problem.x0, problem.y0))


def test_a_black_box_is_called_in_its_own_variables_and_its_bounds_stay_feasible():
    write(Path(), {"box.py": BOX})
    problem = br.load_problem("box.py")
    for seed in range(4):
        copy = shifted(problem, seed)
        assert_is_translated(problem, copy)
        assert all(max(copy.g(copy.x0, [side])) <= 0 for side in copy.y_bounds[0])
        copy.close()
    (dx,), (dy,) = copy.shift
    found = verdict_at(copy, [0.5 + dx], [dy], ["cs"], strategy="repaired")
    assert (found.verdict, found.F_repaired) == ("revoked", pytest.approx(0.5))


def test_guessing_the_origin_is_no_longer_optimal():
    """PMM5's optimum is x = y = 0."""
    problem = br.load_problem("PMM5")
    for each, is_optimal in ((problem, True), (shifted(problem), False)):
        x = [0] * each.n_x
        found = verdict_at(each, x, each.y0, ["global"], strategy="repaired", witness="lower-level")
        assert (abs(found.F_repaired - each.optimum.F) < 1e-3) == is_optimal


@pytest.mark.parametrize("name", set_members("applications"))
def test_an_applications_own_solver_holds(name):
    problem = br.load_problem(name)
    own, moved = solve("exact", problem), solve("exact", copy := shifted(problem))
    assert not moved.aborted
    assert np.subtract(moved.y, copy.shift.y) == pytest.approx(own.y, abs=1e-12)
    assert moved.f == pytest.approx(own.f, rel=1e-13)


def test_scip_certifies_the_moved_solution_and_a_feasible_set_of_one_point_survives():
    """At x = 1, Bard1988Ex1 has y = 0 alone."""
    copy = shifted(br.load_problem("Bard1988Ex1"))
    (dx,), (dy,) = copy.shift
    found = verdict_at(copy, [1 + dx], [dy], ["scip"], eps_obj=1e-6)
    assert (found.verdict, found.F) == ("certified", 17)


def test_a_study_may_have_its_own_shift_and_a_problems_starts_share_one():
    config = {
        **{"instances": ["SMD1"], "perturbed_starts": {"count": 1}, "shift": {}},
        "solvers": {"A": {"lower": "cs"}},
        "studies": {
            "top": {},
            "own": {"shift": {"seed": 1, "radius": 8}},
            "off": {"shift": {"radius": 0}},
        },
    }
    write(Path(), {"config.yaml": config})
    studies = load_config({}, [Path("config.yaml")], {}, None).studies
    top, own, off = ({p.shift for p in study.grid.problems} for study in studies.values())
    assert (top, off) == ({shifted(br.load_problem("SMD1")).shift}, {None})
    ((x, y),) = own
    assert all(1.9 < abs(amount) <= 8 for amount in x + y)
