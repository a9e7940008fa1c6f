"""Bounds and boxes: where they come from, and who is told of them."""

import functools
import math
import random
from pathlib import Path

import numpy as np
import pytest

from bilevel_referee import InputError, load_problem, run_solver
from bilevel_referee.files.document import Document
from bilevel_referee.problems.catalogue import set_members
from bilevel_referee.problems.problem_file import problem_from, problem_text
from bilevel_referee.problems.starts import perturbed
from bilevel_referee.solvers.counted import CountedProblem
from bilevel_referee.solvers.run import Evaluations
from bilevel_referee.solvers.solver import RunContext
from support import INF, load_config, lower_level, run_program, verdict_at, write

pytestmark = pytest.mark.usefixtures("in_an_empty_folder", "referees_in_process")

DATA = {
    "F": "x1^2 + y1",
    "G": ["-x1", "y1 - 1"],
    "f": "(y1 - x1)^2 + y2^2",
    "g": ["2*y1 - 8"],
    "y_bounds": [[-1, 5], [None, None]],
    "x0": [2],
    "y0": [0, -3],
}
X_BOUNDS, X_BOX = [[0, INF]], [[0, 22]]
Y_BOUNDS, Y_BOX = [[-1, 4], [-INF, INF]], [[-1, 4], [-33, 27]]


def problem_with(**changes):
    return problem_from(Document("p.yaml", DATA | changes), "p")


def ranges(problem):
    names = ("x_bounds", "x_box", "y_bounds", "y_box")
    return [np.array(getattr(problem, name)).tolist() for name in names]


def test_the_tightest_bound_holds_and_G_does_not_bound_the_follower():
    assert ranges(problem_with()) == [X_BOUNDS, X_BOX, Y_BOUNDS, Y_BOX]
    assert problem_with(g=["x1 - 3"]).x_bounds == ((0, INF),)


@pytest.mark.parametrize(
    ("g", "bounds"),
    [
        (["(1 - y1)/4", "2*(y1 - 3)^1"], (1, 3)),
        (["-(y1*0.5 + 1) + 0*x1 + y2 - y2"], (-2, INF)),
        (["y1 - 0.3", "-(y1 - 0.3)"], (0.3, 0.3)),
        (["y1 - 1", "2 - y1"], (1, 2)),
        (["y1 - x1", "y1 + y2", "x1*y1 - 1", "y1^2 - 1", "abs(y1) - 1", "1/y1 - 1"], (-INF, INF)),
        (["y1*y1 - 1", "y1 - y1 - 1", "-1", "1e-300*y1 - 1e300", "y1/(y2 - y2)"], (-INF, INF)),
    ],
)
def test_only_a_constraint_that_is_linear_in_one_variable_gives_a_bound(g, bounds):
    assert lower_level("y1", g, (0, 0)).y_bounds == (bounds, (-INF, INF))


def test_an_implied_bound_meets_its_own_constraint():
    rng = random.Random(0)
    for _ in range(300):
        slope, constant = (rng.choice((-1, 1)) * 10 ** rng.uniform(-4, 4) for _ in "ab")
        problem = lower_level("y1", [f"({slope})*y1 + ({constant})"])
        edge = problem.y_bounds[0][slope > 0]
        assert edge == pytest.approx(-constant / slope, rel=1e-14)
        assert problem.g([0], [edge])[0] <= 0


def test_every_box_is_finite_and_keeps_the_finite_bounds():
    for name in (*set_members("all")[::4], "SMD2"):
        for problem in (load_problem(name), perturbed(load_problem(name), 1, 50, 0)):
            bounds = np.array(problem.x_bounds + problem.y_bounds)
            box = np.array(problem.x_box + problem.y_box)
            assert np.isfinite(box).all()
            assert (box == bounds)[np.isfinite(bounds)].all()
            assert (box[:, 0] < box[:, 1])[bounds[:, 0] < bounds[:, 1]].all()
    assert lower_level("y1", ["100 - y1"]).y_box == ((100, 1100),)
    assert math.isfinite(lower_level("y1", y0=[1e308]).y_box[0][1])


def test_a_problem_may_set_its_own_box(tmp_path):
    problem = problem_with(x_box=[[0, 3]], y_box=[[None, None], [5, None]])
    assert ranges(problem) == [X_BOUNDS, [[0, 3]], Y_BOUNDS, [[-1, 4], [5, 55]]]
    assert problem.g([0], [0, 0]) == problem_with().g([0], [0, 0])
    # The box decides what a solver samples, so no stored solve may outlive it.
    assert problem.fingerprint != problem_with().fingerprint
    write(tmp_path, {"p.yaml": problem_text(problem)})
    copy = load_problem(tmp_path / "p.yaml")
    assert (ranges(copy), copy.fingerprint) == (ranges(problem), problem.fingerprint)


@pytest.mark.parametrize(
    ("box", "message"),
    [
        ([[0, 1]], "y_box: needs one .low, high. for each of 2"),
        ([[-1, 4], [2, 1]], r"y_box\[2\]: no value lies between 2 and 1"),
        ([[-1, 3], [0, 1]], r"y_box\[1\]: must agree with the variable's bounds, \[-1.0, 4.0\]"),
    ],
)
def test_a_box_that_cannot_hold_is_refused(box, message):
    with pytest.raises(InputError, match=message):
        problem_with(y_box=box)
    with pytest.raises(InputError, match="must agree"):
        problem_with(x_box=[[None, -1]])


PYTHON = """
x0, y0 = [2], [0, -3]
x_bounds, y_bounds = [0, None], [[-1, 4], [None, None]]
def F(x, y): return 0
def f(x, y): return 0
"""


def test_a_python_file_has_bounds_and_may_use_the_name_of_a_box_for_something_else(tmp_path):
    write(tmp_path, {"a.py": PYTHON + "x_box = [0, 3]\n", "b.py": PYTHON + "y_box = 5\n-y_box"})
    own, other = (load_problem(tmp_path / name) for name in ("a.py", "b.py"))
    assert ranges(own) == [X_BOUNDS, [[0, 3]], Y_BOUNDS, Y_BOX]
    assert ranges(other) == [X_BOUNDS, X_BOX, Y_BOUNDS, Y_BOX]


def test_an_executable_gets_its_bounds_from_the_configuration(tmp_path, monkeypatch):
    def load(**more):
        entry = {"name": "e", "command": "sh e.sh", "x0": [2], "y0": [0, -3], "n_g": 1, **more}
        write(tmp_path, {"c.yaml": {"instances": [entry], "solvers": {"a": {"lower": "cs"}}}})
        return load_config({}, [Path("c.yaml")], {}, None).studies["main"].grid.problems[0]

    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"e.sh": '[ "$1" = upper ] && echo 7 || echo 8 9\n'})
    stated = {"x_bounds": [[0, None]], "y_bounds": [[-1, 4], [None, None]]}
    problem = load(**stated)
    assert ranges(problem) == [X_BOUNDS, X_BOX, Y_BOUNDS, Y_BOX]
    assert (problem.G([2], [5, 0]), problem.g([2], [5, 0])) == ([-2], [9, -6, 1])
    others = load(), load(**stated, x_box=[[0, 3]]), load(**stated | {"x_bounds": [[1, None]]})
    assert len({each.fingerprint for each in (problem, *others)}) == 4
    with pytest.raises(
        InputError, match=r"c.yaml, line 1, instances\[1\]: y_bounds\[2\]: no value"
    ):
        load(y_bounds=[[0, 1], [1, 0]])


def test_a_method_is_told_what_it_names_at_either_level(tmp_path):
    told = []

    def method(evaluate, start, budget, rng, x, box, *, bounds):
        told.append([x if x is None else x.tolist(), bounds.tolist(), box.tolist()])
        evaluate(box.mean(axis=1))
        box[:] = 0  # No later solve may see this, and nor may the check that it repeats itself.

    with pytest.warns(UserWarning, match="only hands in") as caught:
        log = run_solver(problem_with(), upper=method, lower=method)
    assert len(caught) == 1
    assert told == [[None, X_BOUNDS, X_BOX], [[11], Y_BOUNDS, Y_BOX]]
    assert log[["x1", "y1", "y2"]].to_numpy().tolist() == [[11, 1.5, -3]]


def test_a_method_that_has_its_own_use_for_those_names_keeps_it():
    def supplying(function):
        @functools.wraps(function)
        def wrapper(evaluate, start, budget, rng):
            function(evaluate, start, budget, rng, bounds=7)

        return wrapper

    def bounded(evaluate, start, budget, rng, bounds):
        evaluate([bounds])

    for method in (
        lambda evaluate, x, box, bounds: evaluate(x + 7),
        lambda evaluate, start, budget, rng, bounds=7: evaluate([bounds]),
        lambda evaluate, start, budget, rng, *x, **box: evaluate([7 + len(x) + len(box)]),
        {"method": bounded, "options": {"bounds": 7}},
        functools.partial(bounded, bounds=7),
        supplying(bounded),
    ):
        assert list(run_solver(lower_level("y1"), lower=method, budget_upper=1)["y1"]) == [7]


def test_an_exact_solver_in_a_file_referees_through_x(tmp_path):
    write(tmp_path, {"exact.py": "def solve(evaluate, start, budget, rng, x): evaluate(1 - x)\n"})
    verdict = verdict_at(lower_level("(x1 + y1 - 1)^2"), [4], [0], [f"{tmp_path}/exact.py:solve"])
    assert (verdict.verdict, verdict.witness) == ("revoked", (-3,))


def test_algorithms_and_programs_are_told_too(tmp_path):
    context = RunContext(problem_with(), 0, lambda row: None)
    assert ranges(CountedProblem(context, Evaluations(1, 1))) == [X_BOUNDS, X_BOX, Y_BOUNDS, Y_BOX]
    script = "echo bounds; for kind in bounds box; do echo problem $kind; read a; echo $a >> told"
    write(tmp_path, {"ask.sh": f"{script}; done; echo claim 0 0 0; read a\n"})
    run_program("sh ask.sh", tmp_path, problem_with())
    told = (tmp_path / "kept" / "told").read_text()
    assert told == "0.0 inf -1.0 4.0 -inf inf\n0.0 22.0 -1.0 4.0 -33.0 27.0\n"


@pytest.mark.parametrize("method", ["cs", "mads", "mads-quad"])
def test_the_papers_methods_ignore_bounds(method):
    """The factor hides a bound from us, and leaves the constraint's values as they are."""
    plain, hidden = (lower_level("(y1 - x1)^2", [g]) for g in ("y1 - 2", "(y1 - 2)*x1^0"))
    assert plain.y_bounds != hidden.y_bounds
    first, second = (run_solver(each, lower=method, budget_upper=8) for each in (plain, hidden))
    assert first.equals(second)
